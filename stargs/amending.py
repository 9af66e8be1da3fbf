"""A live plan without the service: from a settlement and a table of events."""

import os
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import NamedTuple

from clearing import live
from clearing.audit import check_sound
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.plan import (
    Cancellation,
    Event,
    Failure,
    LateBooking,
    Outage,
    Plan,
    Policy,
    settlement_of,
    slot_of,
)
from clearing.contracts.rows import Task
from clearing.contracts.settlement import Settlement
from clearing.documents.files import from_text_cell
from clearing.documents.reading import read_market, validate
from clearing.errors import InputError, printable, quoted
from clearing.live.state import LivePlan
from stargs.inputs.bookings.carrying import check_satellites
from stargs.inputs.bookings.outages import ANTENNA, antenna_in
from stargs.inputs.files.source import Reading, Source
from stargs.inputs.market.arguments import reading as reading_of
from stargs.inputs.tables.columns import END, SATELLITE, START, STATION, Column, time_column
from stargs.inputs.tables.finding import read_table
from stargs.inputs.tables.table import BadCellError, Row
from stargs.inputs.values.names import Directory, Warn
from stargs.inputs.values.numbers import price, quantity
from stargs.inputs.values.supply import Horizon

_AT = time_column("at", "at", "known(at)?|reported(at)?", "when|time")
_KIND = Column("event", ("event", "kind|type|event(kind|type)"))
_TASK = Column("task", ("task", "(task|request)id", "name|id"), required=False)
_CONTACT = Column("contact", ("contact", "contactid"), required=False)
_STATIONS = Column("stations", ("stations",), required=False)
_MARKET = Column("market", ("market", "file|passes"), required=False)
_STATION, _START, _END, _SATELLITE = map(Column.optional, (STATION, START, END, SATELLITE))
_ARRIVAL, _DEADLINE = (time_column(name, name).optional() for name in ("arrival", "deadline"))
_SIZE = Column("size_gb", ("size",), "number", "gb", required=False, needs_unit=True)
_MINUTES, _BID = (Column(name, (name,), "number", required=False) for name in ("minutes", "bid"))
_CUSTOMER = Column("customer", ("customer",), required=False)
_OF_OUTAGE = (_STATION, ANTENNA, _START, _END)
_OF_BOOKING = (_TASK, _SATELLITE, _ARRIVAL, _DEADLINE, _SIZE, _MINUTES, _BID, _CUSTOMER, _STATIONS)
_COLUMNS = (_AT, _KIND, *_OF_OUTAGE, _MARKET, _CONTACT, *_OF_BOOKING)

_KINDS = {
    "outage": "outage",
    "passes": "passes|orbits",
    "failed": "fail(ed|ure)?",
    "cancel": "cancel(l?ed|lation)?",
    "booking": "(late ?)?book(ed|ing)?",
}


class _Listed(NamedTuple):
    """A row of the table. What it names may depend on the events before it."""

    at: datetime
    place: str
    event: Callable[[LivePlan], Event]


def amend(
    market: Market,
    settlement: Settlement | Plan,
    events: str | os.PathLike[str],
    *,
    notice_seconds: int | None = None,
    refund_share: Decimal | float | str | None = None,
    late_price_factor: Decimal | float | str | None = None,
    column: Sequence[str] | Mapping[str, str] = (),
    encoding: str | None = None,
    day_first: bool | None = None,
    year_first: bool = False,
    decimal_comma: bool | None = None,
    sheet: str | None = None,
    warn: Warn = warnings.warn,
) -> Plan:
    """The live plan after a table of events, in the order of their times. Raises InputError.

    Given a plan, it goes on from that plan's events, under its policy.
    """
    check_sound(market, settlement)
    if not isinstance(market, AntennaMarket):
        raise InputError("a pooled market has no live plan; only one on antennas can be amended")
    if market.start is None:
        raise InputError('the market has no "start", so events cannot be placed in its slots')
    asked = {
        "notice_seconds": notice_seconds,
        "refund_share": refund_share,
        "late_price_factor": late_price_factor,
    }
    earlier = settlement if isinstance(settlement, Plan) else None
    settlement = settlement_of(settlement)
    plan = LivePlan(market, settlement, _policy(earlier, asked))
    amendments = list(earlier.events if earlier else ())
    for amendment in amendments:
        plan.adopt(amendment)
    reading = reading_of(
        encoding, day_first, year_first, decimal_comma, sheet, column, warn, [events]
    )
    for _, place, event in _Table(market, events, reading).rows():
        try:
            amendments.append(live.apply(plan, event(plan)))
        except InputError as error:
            raise InputError(f"{printable(os.fspath(events))} {place}: {error}") from None
    return live.written_out(plan, settlement, amendments)


def _policy(earlier: Plan | None, asked: Mapping[str, object]) -> Policy:
    given = {name: value for name, value in asked.items() if value is not None}
    policy = validate(Policy, given, "policy")
    if earlier is None:
        return policy
    for name in given:
        if getattr(policy, name) != (kept := getattr(earlier.policy, name)):
            raise InputError(f"{name}: the plan keeps its own, which is {kept or 'not set'}")
    return earlier.policy


class _Table:
    def __init__(self, market: AntennaMarket, path: str | os.PathLike[str], reading: Reading):
        assert market.start is not None
        reading.near = market.start
        self._market, self._source, self._folder = market, Source(path, reading), Path(path).parent
        self._horizon = Horizon(market.start, market.slot_seconds, market.slots)
        self._antennas = {station.id: station.antennas for station in market.stations}
        self._stations = Directory("station", self._antennas)
        self._satellites = Directory("satellite", set(market.columns.links.satellite.values))
        self._has_customers = any(market.columns.tasks.customer.values)

    def rows(self) -> list[_Listed]:
        """By time. Those of one time stay in the file's order."""
        rows = read_table(self._source, _COLUMNS, "a table of events").convert(self._listed)
        self._source.finish()
        self._source.reading.warn_of_leftovers()
        if not rows:
            self._source.warn("lists no events")
        return sorted(rows, key=lambda row: row.at)

    def _listed(self, row: Row) -> _Listed:
        at, kind = row.instant(_AT), row.name(_KIND, _kind)
        takes: tuple[Column, ...]
        event: Callable[[LivePlan], Event] | Event
        if kind == "outage":
            event, takes = self._outage(row, at), _OF_OUTAGE
        elif kind == "passes":
            event, takes = row.read(_MARKET, partial(self._passes, at, row.place)), (_MARKET,)
        elif kind == "cancel":
            event, takes = Cancellation(at=at, task=row.name(_TASK, from_text_cell)), (_TASK,)
        elif kind == "failed" and row.has(_CONTACT):
            event, takes = Failure(at=at, contact=row.name(_CONTACT)), (_CONTACT,)
        elif kind == "failed":
            satellite = row.name(_SATELLITE, self._satellite)
            event, takes = (
                partial(_failure, at, satellite, row.instant(_START)),
                (_SATELLITE, _START),
            )
        else:
            event, takes = LateBooking(at=at, task=self._task(row)), _OF_BOOKING
        if idle := [each.name for each in _COLUMNS[2:] if each not in takes and row.has(each)]:
            self._source.warn(f"{row.place}: not read for this kind of event: {', '.join(idle)}")
        return _Listed(at, row.place, event if callable(event) else lambda _: event)

    def _outage(self, row: Row, at: datetime) -> Outage:
        station = row.name(_STATION, self._station)
        antenna, (start, end) = antenna_in(row, self._antennas[station]), row.interval(_START, _END)
        return Outage(at=at, station=station, antenna=antenna, start=start, end=end)

    def _passes(self, at: datetime, place: str, name: object) -> Callable[[LivePlan], Event]:
        fresh = read_market(self._folder / str(name))
        event = live.fresh_passes(self._market, fresh, at)

        def warn(doubt: str) -> None:
            self._source.warn(f"{place}: {doubt}")

        def checked(plan: LivePlan) -> Event:
            check_satellites(plan.supply, fresh, plan.satellites_planned, warn)
            return event

        return checked

    def _task(self, row: Row) -> Task:
        first, last = self._horizon.slots_inside(*row.interval(_ARRIVAL, _DEADLINE))
        if last < first:
            raise BadCellError(_DEADLINE, "no whole slot of the horizon lies before it")
        if row.has(_SIZE) == row.has(_MINUTES):
            raise BadCellError(_SIZE, "a booking needs either this or minutes, but not both")
        named = row.has(_CUSTOMER) or self._has_customers
        return Task(
            id=row.name(_TASK, from_text_cell),
            satellite=row.name(_SATELLITE, self._satellite),
            arrival=first,
            deadline=last,
            size_gb=row.number(_SIZE, quantity) if row.has(_SIZE) else None,
            minutes=row.number(_MINUTES, quantity) if row.has(_MINUTES) else None,
            bid=row.number(_BID, price),
            customer=row.name(_CUSTOMER, from_text_cell) if named else None,
            stations=row.read(_STATIONS, self._listed_stations) if row.has(_STATIONS) else None,
        )

    def _station(self, name: str) -> str:
        return self._stations.find(from_text_cell(name))

    def _satellite(self, name: str) -> str:
        return self._satellites.find(from_text_cell(name))

    def _listed_stations(self, cell: object) -> tuple[str, ...]:
        return tuple(self._station(name.strip()) for name in re.split("[,;]", str(cell)))


def _kind(word: str) -> str:
    for kind, spellings in _KINDS.items():
        if re.fullmatch(spellings, word.lower()):
            return kind
    raise ValueError(f"must be one of {', '.join(_KINDS)}, not {quoted(word)}")


def _failure(at: datetime, satellite: str, during: datetime, plan: LivePlan) -> Failure:
    slot = slot_of(plan.supply, during)
    for contact in plan.planned[satellite].values():
        if contact.first_slot <= slot <= contact.last_slot:
            return Failure(at=at, contact=contact.id)
    raise InputError(f"{quoted(satellite)} has no planned contact at {during:%F %T} UTC")
