"""A plan on antennas: its contacts, its transfers as runs, and how each antenna's time is used."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cache
from operator import attrgetter
from typing import NamedTuple

from clearing.capacity.antennas import Site, to_gb, whole_slots
from clearing.capacity.windows import Span, gaps, in_view_by_station
from clearing.contracts import money
from clearing.contracts.consistency import BYTES_PER_GB, BYTES_PER_MEGABIT
from clearing.contracts.market import AntennaMarket
from clearing.contracts.rows import AntennaStation, united
from clearing.contracts.settlement import Settlement
from clearing.results.rows import Clock, Load, PlannedContact, ScheduledRun


def booked_contacts(market: AntennaMarket, settlement: Settlement) -> list[PlannedContact]:
    """In the settlement's order, so a transfer's `contact` is an index into these too."""
    rows = settlement.plain("contacts")
    carried: list[dict[str, int]] = [defaultdict(int) for _ in rows]
    for winner in settlement.plain("winners"):
        for transfer in winner["transfers"]:
            slots = transfer["last_slot"] - transfer["first_slot"] + 1
            carried[transfer["contact"]][winner["task"]] += transfer["bytes_per_slot"] * slots
    setup_slots = {s.id: whole_slots(s.setup_seconds, market.slot_seconds) for s in market.stations}
    tasks = market.columns.tasks
    minutes = {task: n for task, n in zip(tasks.id, tasks.minutes.tolist(), strict=True) if n}
    contacts: list[PlannedContact] = []
    for row, bytes_by_task in zip(rows, carried, strict=True):
        setup_slot = row["first_slot"] - setup_slots[row["station"]]
        if contacts and contacts[-1][:2] == (row["station"], row["antenna"]):
            # An antenna that stays on one satellite may pause for less than a setup.
            setup_slot = max(setup_slot, contacts[-1].last_slot + 1)
        loads = tuple(
            Load(task, Decimal(0), minutes[task]) if task in minutes else Load(task, to_gb(count))
            for task, count in bytes_by_task.items()
        )
        contacts.append(PlannedContact(**row, setup_slot=setup_slot, loads=loads, is_flyable=True))
    return contacts


def transfer_runs(market: AntennaMarket, settlement: Settlement) -> Iterator[ScheduledRun]:
    time_of = cache(Clock.of(market).time_of)
    contacts, links = settlement.plain("contacts"), market.columns.links
    ends = zip(links.satellite.tolist(), links.station.tolist(), strict=True)
    efficiency = dict(zip(ends, links.efficiency.apply(float).tolist(), strict=True))
    for winner in settlement.plain("winners"):
        for transfer in winner["transfers"]:
            contact, rate = contacts[transfer["contact"]], transfer["bytes_per_slot"]
            first, last = transfer["first_slot"], transfer["last_slot"]
            arriving_mbps = rate / (market.slot_seconds * BYTES_PER_MEGABIT)
            yield ScheduledRun(
                station=contact["station"],
                satellite=contact["satellite"],
                task=winner["task"],
                start=time_of(first),
                end=time_of(last + 1),
                first_slot=first,
                last_slot=last,
                bandwidth_mbps=arriving_mbps / efficiency[contact["satellite"], contact["station"]],
                volume_gb=rate * (last - first + 1) / BYTES_PER_GB,
            )


class AntennaUse(NamedTuple):
    """Shares are of the whole horizon, and no slot counts in two of them."""

    station: AntennaStation
    antenna: int
    contacts: list[PlannedContact]
    in_view: list[Span]  # of any satellite
    booked: list[Span]
    sold_share: float
    setup_share: float
    booked_share: float
    unsold_share: float  # idle while some satellite is in view
    volume_gb: Decimal
    minutes: Decimal  # sold as such, and not as data


def antenna_use(market: AntennaMarket, contacts: Iterable[PlannedContact]) -> list[AntennaUse]:
    """One row for each antenna, by station id."""
    on_antenna: dict[tuple[str, int | None], list[PlannedContact]] = defaultdict(list)
    for contact in contacts:
        on_antenna[contact.station, contact.antenna].append(contact)
    in_view_of = in_view_by_station(market)

    def share(spans: Iterable[Span]) -> float:
        return sum(last - first + 1 for first, last in spans) / market.slots

    def uses(station: AntennaStation) -> Iterator[AntennaUse]:
        visible = in_view_of[station.id]
        for antenna, booked in enumerate(Site(station, market.slot_seconds).booked, start=1):
            own = on_antenna[station.id, antenna]
            sold = [(row.first_slot, row.last_slot) for row in own]
            setups = [(max(row.setup_slot, 0), row.first_slot - 1) for row in own]
            taken = united([*booked, *((row.setup_slot, row.last_slot) for row in own)])
            yield AntennaUse(
                station=station,
                antenna=antenna,
                contacts=own,
                in_view=visible,
                booked=booked,
                sold_share=share(sold),
                setup_share=share(setups),
                booked_share=share(booked),
                unsold_share=share(idle for span in visible for idle in gaps(taken, *span)),
                volume_gb=money.total(row.volume_gb for row in own),
                minutes=money.total(row.minutes for row in own),
            )

    return [use for row in sorted(market.stations, key=attrgetter("id")) for use in uses(row)]
