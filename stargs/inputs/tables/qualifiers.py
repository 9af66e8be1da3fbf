"""What changes the meaning of a table's figures: zones, units, hemispheres and currencies."""

import re
from collections.abc import Iterator, Sequence

from clearing.errors import Hint, quoted
from stargs.inputs.files.cells import Cell, Line
from stargs.inputs.tables.columns import Column, other_units, shown_title, title_key
from stargs.inputs.tables.table import BadCellError, Row, Table
from stargs.inputs.values.names import listed
from stargs.inputs.values.numbers import parse_number
from stargs.inputs.values.units import currency_in, in_plain_capitals, is_code, is_known, may_be_one

_UTC = ("", "utc", "gmt", "z", "0", "0000", "etcutc")
_ZONE_IN_TEXT = re.compile(
    r"\b((?i:local times?)|(UTC|GMT) ?[+-] ?0?[1-9]\d?|[ECMP][SD]T|[CEW]ES?T|[BIJK]ST|MSK|SGT|HKT"
    r"|(A[ECW]|NZ)[SD]T|(Africa|America|Asia|Australia|Europe|Pacific)/\w+)\b"
)
_NEGATIVE_SIDES = {"latitude": ("S", "SOUTH"), "longitude": ("W", "WEST")}


def warn_of_zones(table: Table, remarks: Sequence[Line]) -> None:
    for line in remarks if table.header.present("time") else ():
        if zone := _ZONE_IN_TEXT.search(" ".join(line.texts())):
            table.source.warn(
                f"{line.place} mentions {quoted(zone[0])}, but a time without an offset such as "
                "+02:00 is read as UTC"
            )
            return


def check_other_columns(table: Table) -> None:
    """Refuse a column of zones, times of day, units or hemispheres that would change a value."""
    for position, title in table.header.others().items():
        for line, mend in _mends(table, position, title_key(title)):
            cause = f"{quoted(line.cell(position))} would be ignored. {mend}"
            table.source.add_fault(line.place, cause, shown_title(table.header.written, position))


def _mends(table: Table, position: int, key: str) -> Iterator[tuple[Line, str]]:
    """The rows whose cell in an unused column qualifies another cell, each with the repair."""
    header = table.header
    if re.fullmatch("timezone|tz|utcoffset", key) and header.present("time"):
        mend = "Remove the column, and write the times in UTC or with an offset such as +02:00"
        for line in table.lines:
            if title_key(str(line.cell(position))) not in _UTC:
                yield line, mend
    for column in header.present("time"):
        if table.times.is_stray_clock(position, column):
            mend = f'Write it in UTC, under the title "{column.name} time"'
            yield from ((line, mend) for line in table.lines if line.cell(position) != "")
    if re.fullmatch(".*units?", key):
        units = "|".join(column.unit for column in header.columns)
        others = "|".join(map(other_units, header.present("number")))
        for line in table.lines:
            unit = title_key(str(line.cell(position)))
            if unit and re.fullmatch(others, unit) and not re.fullmatch(units, unit):
                yield line, "Convert the row to the units of the titles"
    if re.fullmatch("ns|ew|.*(hemisphere|dir.*|ref)|", key):
        for column in (each for each in header.present("number") if each.name in _NEGATIVE_SIDES):
            for line in table.lines:
                if _lacks_side(column.name, header.cell(line, column), line.cell(position)):
                    yield line, f"Write it in the {column.name}, or use a minus sign"


def _lacks_side(column: str, angle: Cell, side: Cell) -> bool:
    is_marked = re.search("[-\u2212\u2013SW]", str(angle).upper())
    return str(side).upper() in _NEGATIVE_SIDES[column] and not is_marked


CURRENCY = Column("currency", ("currency(code)?",), required=False)
_MARKET = "the market"


class Currencies:
    """The one currency of a table's bids, which are compared as bare numbers.

    It gathers what the title, the cells and the number formats say. `given` is the market's.
    """

    def __init__(self, table: Table, bid: Column, given: str | None) -> None:
        self._table, self._bid = table, bid
        self._places = {given: _MARKET} if given else {}
        title = table.header.caption(bid)
        if (titled := currency_in(title)) and (clash := self._note(titled, "the title")):
            table.source.refuse(f"the title {quoted(title)} {clash}")

    def check(self, row: Row) -> None:
        cell, label = row.cell(self._bid), str(row.cell(CURRENCY))
        beside = currency_in(parse_number(cell).unit) if isinstance(cell, str) else None
        named = currency_in(label) or re.sub(
            r"\s*(/|PER)\s*(GB|MIN|MINUTE)$", "", in_plain_capitals(label)
        )
        for column, currency in ((self._bid, beside), (CURRENCY, named)):
            if currency and (clash := self._note(currency, row.place)):
                raise BadCellError(column, clash)

    def code(self) -> str | None:
        """The currency, if one is evident. A number format may be a leftover, so it only warns."""
        position = self._table.header.positions.get(self._bid.name, -1)
        marks = {*self._places, *self._table.currencies.get(position, ())}
        known = sorted(marks - {mark for mark in self._places if not is_known(mark)})
        if not all(may_be_one(one, other) for one in known for other in known):
            self._table.source.warn(f"the bids show {listed(known)}, but are never converted")
            return next(filter(is_code, self._places), None)
        code = next(filter(is_code, known), None)
        if marks and not code:
            self._table.source.warn(
                f"{listed(sorted(marks))} does not say which currency the bids are in, so the "
                "market names none",
                Hint(by_flag="pass --currency with a code such as USD"),
            )
        return code

    def _note(self, currency: str, place: str) -> str | None:
        if currency in self._places:
            return None
        for other, other_place in self._places.items():
            # A word such as "credits" is just what the market's currency is there to explain.
            if not (
                may_be_one(currency, other) or (other_place == _MARKET and not is_known(currency))
            ):
                return (
                    f"is in {quoted(currency)}, but {other_place} is in {quoted(other)}. "
                    "Convert the bids to one currency"
                )
        self._places[currency] = place
        return None
