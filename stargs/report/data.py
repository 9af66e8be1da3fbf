"""What the page's script draws, as plain values. scripts/market.js is the reader.

Rows are lists and refer to each other by index, which keeps a large page small.
"""

from collections.abc import Iterable
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple, Self

from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.money import plain
from clearing.contracts.settlement import Settlement
from clearing.documents.files import FORMULA_START
from clearing.results.antennas import antenna_use
from clearing.results.bills import currency_places
from clearing.results.brief import unflyable_warning
from clearing.results.pooled import sharing, station_use, stretches_by
from clearing.results.reserve import SteppedCurve, sample
from clearing.results.rows import Outcome, PlannedContact
from clearing.results.runs import list_runs
from clearing.results.view import View
from stargs.exporting.text import DISRUPTIVE
from stargs.report.wording import decimals_of

PlainValues = dict[str, Any]

_MOST_DECIMALS = 6
_RESERVE_STEPS = 600


class Decimals(NamedTuple):
    """How many decimals each kind of amount is shown with, so that a column lines up."""

    money: int
    price: int  # per GB or minute
    size: int
    minutes: int

    @classmethod
    def of(cls, view: View) -> Self:
        """Money has the currency's. Prices have those of the bids, and sizes their own."""
        of_currency = currency_places(view.currency)
        of_bids = _most_decimals({view.reserve_price, *(row.bid for row in view.outcomes)})
        of_sizes = _most_decimals({row.size_gb for row in view.outcomes})
        of_minutes = _most_decimals({row.minutes for row in view.outcomes})
        return cls(of_currency, max(of_currency, of_bids), of_sizes, of_minutes)


class Indexes(NamedTuple):
    """The place of each name in the page's lists."""

    task: dict[str, int]
    satellite: dict[str, int]
    customer: dict[str, int]

    @classmethod
    def of(cls, view: View) -> Self:
        rows = view.outcomes
        return cls(
            task=_numbered(row.task for row in rows),
            satellite=_numbered(sorted({row.satellite for row in rows})),
            customer=_numbered(sorted({row.customer for row in rows if row.customer})),
        )


class ModelPart(NamedTuple):
    """What depends on the kind of market."""

    data: PlainValues  # for the script, with at least the timeline's lanes
    operator: PlainValues | None  # for the templates; None in a customer's report


def page_data(view: View, indexes: Indexes, decimals: Decimals) -> PlainValues:
    clock = view.clock
    return {
        "startMs": clock.start.timestamp() * 1000 if clock.start else None,
        "slotSeconds": clock.slot_seconds,
        "slots": clock.slots,
        "reserve": plain(view.reserve_price),
        "reservePerMinute": _plain_or_none(view.reserve_per_minute),
        "priceRule": view.price_rule,
        "currency": view.currency,
        "decimals": decimals._asdict(),
        "disruptive": DISRUPTIVE.pattern,
        "formulaStart": FORMULA_START.pattern,
        "outcomes": _outcome_words(view),
        "satellites": list(indexes.satellite),
        "customers": list(indexes.customer),
        "tasks": [_task_row(row, indexes) for row in view.outcomes],
        "extras": [
            [index, extras]
            for index, row in enumerate(view.outcomes)
            if (extras := _extras(row, view))
        ],
    }


def _outcome_words(view: View) -> dict[str, dict[str, str]]:
    if view.on_antennas:
        ahead, carrier = "a higher score", "the antennas"
    else:
        ahead, carrier = "a higher bid", "any one station"
    takers = f"Tasks with {ahead}, or first in a tie,"
    if view.on_antennas and view.price_rule == "customer":
        takers = "Other tasks"  # the search has no turns
    words = {
        "won": ("Won", "All that it asked for is scheduled by its deadline."),
        "outbid": ("Outbid", f"{takers} took the room."),
        "below_reserve": ("Below reserve", "Its bid was under its reserve."),
        "no_contact": ("No contact", "Its satellite sees no station that it may use in time."),
        "too_large": ("Too large", f"More than {carrier} could carry in time, even alone."),
    }
    if any(row.already_booked for row in view.outcomes):
        words["already_booked"] = "Already booked", "Its time was taken before this round."
    return {code: {"name": name, "meaning": meaning} for code, (name, meaning) in words.items()}


def outcome_code(row: Outcome) -> str:
    """The settlement calls a task too large also if it would have fitted but for bookings."""
    return "already_booked" if row.already_booked else row.outcome


def _task_row(row: Outcome, indexes: Indexes) -> list[Any]:
    cells = [
        row.task,
        indexes.satellite[row.satellite],
        indexes.customer[row.customer] if row.customer else -1,
        row.arrival,
        row.deadline,
        plain(row.quantity),
        plain(row.bid),
        outcome_code(row),
    ]
    if row.outcome != "won":
        return [*cells, _plain_or_none(row.price_to_beat)]
    set_by = row.price_set_by if row.priced_by is None else indexes.task[row.priced_by]
    return [*cells, _plain_or_none(row.unit_price), _plain_or_none(row.payment), set_by]


def _extras(row: Outcome, view: View) -> PlainValues:
    """What only some tasks have."""
    extras: PlainValues = {}
    if row.minutes is not None:
        extras["unit"] = "minute"
    elif row.reserve is not None and row.reserve != view.reserve_price:
        extras["reserve"] = plain(row.reserve)
    if row.stations:
        extras["stations"] = row.stations
    if row.state not in (None, "booked"):
        extras |= {"state": row.state, "credit": _plain_or_none(row.credit)}
    return extras


def antenna_part(market: AntennaMarket, view: View, indexes: Indexes) -> ModelPart:
    """The operator has a lane for every antenna; a customer, for those that serve it."""

    def lane(station: str, antenna: int, contacts: Iterable[PlannedContact]) -> PlainValues:
        rows = [
            [
                indexes.satellite[contact.satellite],
                contact.setup_slot,
                contact.first_slot,
                contact.last_slot,
                [
                    [indexes.task[load.task], plain(load.minutes or load.volume_gb)]
                    for load in contact.loads
                ],
            ]
            for contact in contacts
        ]
        return {"station": station, "antenna": antenna, "contacts": rows}

    if view.customer is not None:
        by_antenna = groupby(view.contacts, attrgetter("station", "antenna"))
        return ModelPart({"lanes": [lane(*place, own) for place, own in by_antenna]}, None)

    antennas = antenna_use(market, view.contacts)
    lanes = [
        lane(use.station.id, use.antenna, use.contacts)
        | {"inView": use.in_view, "booked": use.booked}
        for use in antennas
    ]
    return ModelPart({"lanes": lanes}, {"antennas": antennas})


def pooled_part(market: Market, settlement: Settlement, view: View, indexes: Indexes) -> ModelPart:
    """The operator has a lane for every station; a customer, for those that serve it."""
    # Others' runs go before the stacking, since they would show in where the blocks are cut.
    runs = [run for run in list_runs(market, settlement) if run.task in indexes.task]
    stretches = stretches_by("station", runs)
    bandwidth_mbps = {station.id: float(station.bandwidth_mbps) for station in market.stations}

    def lane(station: str) -> PlainValues:
        rows = [
            [first, last, [[indexes.task[run.task], _short(run.bandwidth_mbps)] for run in served]]
            for first, last, served in stretches.get(station, [])
        ]
        return {"station": station, "mbps": bandwidth_mbps[station], "stretches": rows}

    if view.customer is not None:
        return ModelPart({"lanes": list(map(lane, sorted(stretches)))}, None)

    stations = station_use(market, settlement)
    curve = SteppedCurve([(market, settlement)], market.reserve_price)
    data = {
        "lanes": [
            lane(use.station.id) | {"inView": use.in_view, "booked": use.booked} for use in stations
        ],
        "bestReserve": plain(curve.best.reserve_price),
        "curve": [
            [plain(point.reserve_price), plain(point.revenue), point.winners]
            for point in sample(curve, _RESERVE_STEPS)
        ],
    }
    figures = {
        "stations": stations,
        "unflyable": unflyable_warning(view),
        "best_reserve": curve.best,
        "station_sharing": sharing(stretches),
        "satellite_sharing": sharing(stretches_by("satellite", runs)),
    }
    return ModelPart(data, figures)


def _short(mbps: float) -> float:
    return float(f"{mbps:.5g}")


def _most_decimals(amounts: Iterable[Decimal | None]) -> int:
    return min(max(map(decimals_of, filter(None, amounts)), default=0), _MOST_DECIMALS)


def _plain_or_none(amount: Decimal | None) -> str | None:
    return None if amount is None else plain(amount)


def _numbered(names: Iterable[str]) -> dict[str, int]:
    return {name: index for index, name in enumerate(names)}
