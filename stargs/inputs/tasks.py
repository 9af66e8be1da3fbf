"""Tables of tasks: those of a market, and the bids that a bidder hands in to an open round."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import ROUND_DOWN, Decimal
from typing import Any, NamedTuple

from clearing.contracts import limits
from clearing.contracts.bids import Bid
from clearing.errors import Hint, HintedError, LimitError, quoted
from clearing.runtime import collector_paused
from stargs.inputs.files.cells import Cell, EmptyList, clean_name
from stargs.inputs.files.source import File, Reading, Source, Upload, row_number
from stargs.inputs.tables.columns import SATELLITE, Column, duration_column, time_column, title_key
from stargs.inputs.tables.finding import read_table
from stargs.inputs.tables.qualifiers import CURRENCY, Currencies, price_labels
from stargs.inputs.tables.table import BadCellError, Row, Table
from stargs.inputs.values.names import Directory, Warn, listed, some
from stargs.inputs.values.numbers import parse_number, price, quantity
from stargs.inputs.values.supply import Horizon
from stargs.inputs.values.units import CODES

MAX_PERIODS = 1_000  # for one row

_ID = Column("id", ("id", "(task|request)id", "task|request", "(task|request|bid)?name"))
_ARRIVAL = time_column("arrival", "arrival", "arrives|release|earliest(start)?")
_DEADLINE = time_column("deadline", "deadline", "due")
_MINUTES = duration_column(
    "minutes", "(contact)?minutes|mins", "(contact|pass)?duration|contact(length|time)"
)
_SIZE = Column(
    "size_gb",
    ("size", "(data)?(size|volume)"),
    "number",
    "gb|gigabytes?",
    needs_unit=True,
    alternative=_MINUTES.name,
)
_PER = "(per)?(gb)?((or)?(per)?min(ute)?)?"
_BID = Column(
    "bid",
    ("bid", "bidprice|unitprice|price(?=.*(gb|min))"),
    "number",
    f"((us|ca?|au?|nz|s|r)usd|euros?|{CODES.lower()})?{_PER}",
    meaning="a price per GB or per minute, not for the whole task",
)
_STATIONS = Column(
    "stations",
    ("stations", "(allowed|permitted|licen[cs]ed|only)?((ground)?station|site)(s|ids?|names?)?"),
    required=False,
)
_EVERY = duration_column("every", "every", "repeat(s|ed)?(every)?|cadence|recurrence")
_CUSTOMER = Column(
    "customer", ("customer", "customerid", "customername", "client", "bidder"), required=False
)
_TERMS = (SATELLITE, _ARRIVAL, _DEADLINE, _SIZE, _MINUTES, _BID, _STATIONS, _EVERY)
# What people put in a cell that does not apply to its row.
_NOT_GIVEN = ("", "-", "\u2013", "\u2014", "n/a", "N/A")
_MILLIONTH = Decimal("1e-6")

_Entry = tuple[int, Bid, str | None]  # with the number of its row, and its customer


class Allowed(NamedTuple):
    """What rows may ask for. `no_minutes` is the cause and the mend, if minutes are not sold."""

    satellites: Directory
    stations: Directory
    currency: str | None
    no_minutes: tuple[str, Hint] | None = None
    most_tasks: int = limits.MAX_TASKS


@collector_paused()
def read_tasks(
    files: Sequence[File], reading: Reading, allowed: Allowed, horizon: Horizon
) -> tuple[list[dict[str, Any]], str | None]:
    """A market's tasks, and its currency. One with no whole slot to use is kept, and loses."""
    tasks: list[dict[str, Any]] = []
    homes: dict[str, str] = {}
    for file in files:
        source = Source(file, reading)
        bids, currency = _read_table(source, allowed, "tasks", _ID)
        allowed = allowed._replace(currency=currency)
        if twice := [bid.name for _, bid, _ in bids if bid.name in homes]:
            cause = f"repeats the id {listed(twice)} of {homes[twice[0]]}"
            source.refuse(cause, hint=Hint("give each task an id of its own"))
        homes.update((bid.name, source.name) for _, bid, _ in bids)
        own = [_task(bid, customer, horizon) for _, bid, customer in bids]
        if outside := [task["id"] for task in own if task["arrival"] >= horizon.slots]:
            source.warn(
                "no whole slot of the horizon lies between the arrival and the deadline of "
                f"{listed(outside)}, which will lose as no_contact"
            )
        tasks += own
    customers = {task["customer"] for task in tasks if "customer" in task}
    for group in Directory("customer", customers).lookalikes():
        reading.warn(f"{listed(group)} count as different customers, each with a bill")
    return tasks, allowed.currency


@collector_paused()
def read_bids(
    upload: Upload,
    *,
    satellites: Collection[str],
    stations: Collection[str],
    start: datetime,
    most_rows: int,
    currency: str | None = None,
    warn: Warn,
) -> list[tuple[int, Bid]]:
    """Each bid with its row. `satellites` and `stations` are those that the bidder may name.

    `start` and `currency` are the round's. Raises InputError, whose problems have the location
    ("rows", number, column), or () if they are of the whole file.
    """
    reading = Reading(near=start, warn=warn, has_flags=False)
    allowed = Allowed(
        Directory("satellite", satellites, unknown="{} is not one of your satellites"),
        Directory("station", stations, unknown="{} is not a station that you may use"),
        currency,
        most_tasks=most_rows,
    )
    bids, _ = _read_table(Source(upload, reading), allowed, "bids", _ID._replace(name="name"))
    reading.warn_of_leftovers()
    return [(row, bid) for row, bid, _ in bids]


def _read_table(
    source: Source, allowed: Allowed, noun: str, name: Column
) -> tuple[list[_Entry], str | None]:
    """The bids, of which a row with `every` gives several, and their currency."""
    table = read_table(source, (name, *_TERMS, _CUSTOMER, CURRENCY), f"a table of {noun}")
    reader = _Reader(table, allowed, noun, name)
    table.convert(reader.add)
    reader.check_count(len(reader.bids))
    source.finish()
    if short := reader.short_periods:
        source.warn(f"the last period is too short for a task in {some(short[:10], len(short))}")
    if not reader.bids:
        source.warn(f"lists no {noun}")
    sizes = (table.header.caption(_SIZE), *table.header.texts(table.lines, _SIZE))
    if re.search(r"(?<!_)Gb\b", " ".join(sizes)):
        hint = Hint("if it means gigabits, divide the sizes by 8")
        source.warn('"Gb" is read as gigabytes', hint)
    return reader.bids, reader.currencies.code()


class _Reader:
    def __init__(self, table: Table, allowed: Allowed, noun: str, name: Column) -> None:
        self._table, self._allowed, self._noun, self._name = table, allowed, noun, name
        self.check_count(len(table.lines))
        self.bids: list[_Entry] = []
        self.currencies = Currencies(table, _BID, allowed.currency)
        self.short_periods: list[str] = []  # the rows whose last period has no task
        self._places: dict[str, str] = {}
        self._price_labels = price_labels(table)
        self._titled_per = _priced_per(table.header.caption(_BID))
        self._has_minutes, self._has_stations, self._has_every, self._has_customers = (
            column in table.header for column in (_MINUTES, _STATIONS, _EVERY, _CUSTOMER)
        )

    def add(self, row: Row) -> None:
        name, repeats = row.name(self._name), self._has_every and _is_given(row, _EVERY)
        if not repeats:
            self._claim(name, row)
        satellite = row.recurring(SATELLITE, self._satellite)
        arrival, deadline = row.interval(_ARRIVAL, _DEADLINE)
        size_gb, minutes = self._quantity(row)
        bid = Bid(
            name=name,
            satellite=satellite,
            arrival=arrival,
            deadline=deadline,
            size_gb=size_gb,
            minutes=minutes,
            bid=row.recurring(_BID, self._price),
            stations=row.recurring(_STATIONS, self._stations) if self._has_stations else None,
        )
        self.currencies.check(row)
        self._check_price_unit(row, "GB" if minutes is None else "minute")
        customer = self._customer(row) if self._has_customers else None
        if not repeats:
            self.bids.append((row_number(row.place), bid, customer))
            return
        for each in _for_each_period(row, bid, self.short_periods):
            self._claim(each.name, row)
            self.bids.append((row_number(row.place), each, customer))
        self.check_count(len(self.bids))

    def _price(self, row: Row) -> Decimal:
        return row.number(_BID, price)

    def _size(self, row: Row) -> Decimal:
        return row.number(_SIZE, quantity)

    def _customer(self, row: Row) -> str | None:
        if row.has(_CUSTOMER):
            return row.name(_CUSTOMER)
        row.default(_CUSTOMER, "none")
        return None

    def _claim(self, name: str, row: Row) -> None:
        if self._places.setdefault(name, row.place) != row.place:
            raise BadCellError(self._name, f"{quoted(name)} repeats {self._places[name]}")

    def check_count(self, count: int) -> None:
        if count > (most := self._allowed.most_tasks):
            self._table.source.refuse(f"more than the limit of {most:,} {self._noun}", LimitError)

    def _quantity(self, row: Row) -> tuple[Decimal | None, Decimal | None]:
        """The size or the minutes."""
        if not (self._has_minutes and _is_given(row, _MINUTES)):
            if not self._has_minutes or _is_given(row, _SIZE):
                return row.recurring(_SIZE, self._size), None
            raise BadCellError(_MINUTES, "the row has neither a size nor minutes", Hint("give one"))
        if _is_given(row, _SIZE):
            hint = Hint("leave one of them empty", "pass --column TITLE=ignore")
            raise BadCellError(_MINUTES, "the row has both a size and minutes", hint)
        if self._allowed.no_minutes:
            raise BadCellError(_MINUTES, *self._allowed.no_minutes)
        return None, row.recurring(_MINUTES, lambda row: row.read(_MINUTES, self._minutes))

    def _minutes(self, cell: Cell) -> Decimal:
        if self._table.source.is_workbook and re.fullmatch(r"0?[1-9]\d?:\d\d:00", str(cell)):
            cause = f"is {cell}, as a spreadsheet also stores minutes and seconds typed as 6:00"
            raise HintedError(cause, Hint("write it like 6 min or 6 h"))
        minutes, rest = divmod(seconds := self._table.amounts.seconds(_MINUTES, cell), 60)
        if rest:  # rounded up, 100 s would need more than 100 s of slots
            minutes = (seconds / 60).quantize(_MILLIONTH, ROUND_DOWN)
        return quantity(minutes)

    def _check_price_unit(self, row: Row, unit: str) -> None:
        cell = row.cell(_BID)
        beside = parse_number(cell).unit if isinstance(cell, str) and cell[-1:].isalpha() else ""
        for position in self._price_labels:
            beside = beside if _priced_per(beside) else str(row.at(position))
        stated = (beside and _priced_per(beside)) or self._titled_per
        if stated not in (None, unit):
            hint = Hint(f'give the price of a {unit}, under the plain title "bid"')
            raise BadCellError(_BID, f"is per {stated}, but this row is sold by the {unit}", hint)

    def _satellite(self, row: Row) -> str:
        return row.name(SATELLITE, self._allowed.satellites.find)

    def _stations(self, row: Row) -> tuple[str, ...] | None:
        if isinstance(row.cell(_STATIONS), EmptyList):
            raise BadCellError(_STATIONS, "lists no station", Hint("leave it out to allow all"))
        if row.cell(_STATIONS) in _NOT_GIVEN:
            return None
        return row.read(_STATIONS, lambda cell: _listed_stations(cell, self._allowed.stations))


def _is_given(row: Row, column: Column) -> bool:
    return row.has(column) and row.cell(column) not in _NOT_GIVEN


def _priced_per(text: str) -> str | None:
    """What a title or a unit says that a price is for, if it says just one thing."""
    key = title_key(text)
    per_gb, per_minute = "gb" in key.replace("gbp", ""), re.search("min(ute)?$", key) is not None
    return None if per_gb == per_minute else "GB" if per_gb else "minute"


def _listed_stations(cell: Cell, stations: Directory) -> tuple[str, ...] | None:
    """A name may hold what also sets names apart, so a text is split only if it is not a name."""

    def split(text: str, separators: list[str]) -> list[str]:
        if stations.meanings(text) or not separators:
            return [text]
        parts = [each for part in re.split(separators[0], text) if (each := part.strip(" \"'[]"))]
        names = [name for part in parts for name in split(part, separators[1:])]
        # Past the commas, a split that finds an unknown part has more likely cut a name.
        is_plain_list = len(separators) > 2 or all(map(stations.meanings, names))
        return names if is_plain_list and names else [text]

    marks = [r"[;|\n]", ",", r"[/+&]| (?:and|or) ", " "]
    text = cell if isinstance(cell, str) else clean_name(cell)
    if text.lower() in ("any", "all", "*") and not stations.meanings(text):
        return None
    return tuple(dict.fromkeys(stations.find(clean_name(name)) for name in split(text, marks)))


def _for_each_period(row: Row, bid: Bid, short_periods: list[str]) -> list[Bid]:
    """The lifetime is cut into periods from its arrival. A task's name has its period's start."""
    seconds = row.seconds(_EVERY)
    if not 1 <= seconds <= 10**9 or seconds % 1:
        raise BadCellError(_EVERY, "must be a whole number of seconds, from 1 to a billion")
    if bid.minutes and seconds < bid.minutes * 60:
        raise BadCellError(_EVERY, "is shorter than the minutes that it is to repeat")
    period, lifetime = timedelta(seconds=int(seconds)), bid.deadline - bid.arrival
    count, rest = divmod(lifetime, period)
    if count and rest and rest < timedelta(minutes=float(bid.minutes or 1)):
        short_periods.append(row.place)
    elif rest or not count:
        count += 1
    if count > MAX_PERIODS:
        cause = f"makes {count:,} periods; the limit for a row is {MAX_PERIODS:,}"
        raise BadCellError(_EVERY, cause, Hint("use a longer period, or several rows"))
    layout = "%FT%TZ" if seconds % 60 or bid.arrival.second else "%FT%RZ"
    starts = [bid.arrival + index * period for index in range(count)]
    names = [f"{bid.name}@{start:{layout}}" for start in starts]
    if len(names[0]) > limits.MAX_ID_CHARACTERS:
        raise BadCellError(_EVERY, "with its period added, the name is too long")
    return [
        replace(bid, name=name, arrival=start, deadline=start + min(period, bid.deadline - start))
        for name, start in zip(names, starts, strict=True)
    ]


def _task(bid: Bid, customer: str | None, horizon: Horizon) -> dict[str, Any]:
    first, last = horizon.slots_inside(bid.arrival, bid.deadline)
    if last < first:
        first = last = horizon.slots
    task = {
        "id": bid.name,
        "satellite": bid.satellite,
        "arrival": first,
        "deadline": last,
        "size_gb": bid.size_gb,
        "minutes": bid.minutes,
        "bid": bid.bid,
        "customer": customer,
        "stations": bid.stations and list(bid.stations),
    }
    return {field: value for field, value in task.items() if value is not None}
