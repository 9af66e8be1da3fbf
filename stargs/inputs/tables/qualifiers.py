"""What changes the meaning of a table's figures: zones, units, hemispheres and currencies.

Such a thing may stand in a column of its own, in a field around a list of objects, or in a remark.
A currency is applied. The others are refused wherever they would change a value, since only the
user can say which cells they are meant for.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from clearing.errors import Hint, quoted
from stargs.inputs.files.cells import Cell, Line
from stargs.inputs.tables.columns import Column, other_units, shown_title, title_key
from stargs.inputs.tables.header import rival_in
from stargs.inputs.tables.table import BadCellError, Row, Table
from stargs.inputs.values.names import listed
from stargs.inputs.values.numbers import parse_number
from stargs.inputs.values.units import (
    CODES,
    DURATIONS,
    ZONE,
    currency_in,
    currency_named,
    in_plain_capitals,
    is_code,
    is_known,
    may_be_one,
    may_stand_for,
    seconds_in,
)

_TITLE_OF_ZONES = re.compile(
    "(.*(timezone|(utc|gmt)offset.*|times(cale|ystem))"
    "|(start|end|arrival|deadline|.*time)?tz)(id|name)?"
)
_TITLE_OF_UNITS = re.compile(".*(units?|uom|unitofmeasure|per)")
_UTC = re.compile("(etc)?(utc|gmt|z|zulu|uct|universal|coordinateduniversaltime)?0*")
_OFFSET = re.compile(r"[+-](?!00:00)\d\d:\d\d")
_NEGATIVE_SIDES = {"latitude": ("S", "SOUTH"), "longitude": ("W", "WEST")}
_IN_UTC = Hint("write the times in UTC or with an offset such as +02:00, and remove this")
_IN_UNITS = Hint("convert the figures to the units of the titles, and remove this")


def check_qualifiers(table: Table, remarks: Sequence[Line] = ()) -> None:
    for position, lines in table.other_cells.items():
        for line, hint in _misread(table, position, lines):
            cause = f"{quoted(line.cell(position))} would be ignored"
            title = shown_title(table.header.written, position)
            table.source.add_fault(line.place, cause, title, hint=hint)
    _check_outer_fields(table)
    outer = table.source.unread.outer.items()
    check_remarks(
        table, [*remarks, *(Line(f"the field {quoted(path)}", [text]) for path, text in outer)]
    )


def _misread(table: Table, position: int, lines: list[Line]) -> Iterator[tuple[Line, Hint]]:
    """The rows whose cell in an unused column qualifies another cell, each with the repair."""
    header, key = table.header, title_key(table.header.meant[position])
    # Around a list, an offset would be that of a page.
    if header.present("time") and (
        key in ("zone", "offset") or _are_zones(key, _texts(table, position))
    ):
        table.heeded.add(position)
        for line in lines:
            if _is_not_utc(str(line.cell(position))) and table.times.lacks_zone(line):
                yield line, _IN_UTC
    for column in header.present("time"):
        if table.times.is_stray_clock(position, column):
            hint = Hint(f'write it in UTC, under the title "{column.name} time"')
            yield from ((line, hint) for line in lines)
    if _TITLE_OF_UNITS.fullmatch(key):
        others = {text for text in set(_texts(table, position)) if _is_other_unit(table, text)}
        yield from ((line, _IN_UNITS) for line in lines if str(line.cell(position)) in others)
    if re.fullmatch("ns|ew|.*(hemisphere|dir.*|ref)|", key):
        for column in (each for each in header.present("number") if each.name in _NEGATIVE_SIDES):
            for line in lines:
                if _lacks_side(column.name, header.cell(line, column), line.cell(position)):
                    yield line, Hint(f"write it in the {column.name}, or use a minus sign")


def _check_outer_fields(table: Table) -> None:
    outer = table.source.unread.outer
    for path, text in list(outer.items()):
        cause = f"{quoted(path)} is {quoted(text)}, which would be ignored"
        if table.header.present("time") and _are_zones(title_key(path), [text]):
            del outer[path]
            if _is_not_utc(text) and table.times.any_lacks_zone:
                table.source.refuse(cause, hint=_IN_UTC)
        is_unit = any(_TITLE_OF_UNITS.fullmatch(title_key(part)) for part in path.split("."))
        if is_unit and _is_other_unit(table, text):
            table.source.refuse(cause, hint=_IN_UNITS)


def check_remarks(table: Table, remarks: Sequence[Line]) -> None:
    """A zone beside a date, or beside UTC, may only say when the file was made."""
    table.remarks, has_warned = remarks, False
    for line in remarks:
        text = _text_of(line)
        zone = ZONE.search(text) if table.header.present("time") else None
        if zone and table.times.any_lacks_zone:
            doubt = f"mentions {quoted(zone[0])}, but a time without an offset is read as UTC"
            if not re.search(r"\d[-/.:]\d\d?[-/.:]\d|\d:\d\d|\bUTC\b", text.replace(zone[0], "")):
                table.source.refuse(f"{line.place} {doubt}", hint=_IN_UTC)
            if not has_warned:
                table.source.warn(f"{line.place} {doubt}")
            has_warned = True
        for unit in re.findall(r"(?i)\b(?:in|per|units?\W) *([^\s,;]+)", text):
            if any(rival_in(unit, column) for column in table.header.present("number")):
                cause = f"{line.place} mentions {quoted(unit)}, which would be ignored"
                table.source.refuse(cause, hint=_IN_UNITS)


def _text_of(remark: Line) -> str:
    return " ".join(remark.texts())[:1000]


def _texts(table: Table, position: int) -> Iterator[str]:
    lines = table.other_cells.get(position, table.lines)
    return (text[:100] for line in lines if (text := str(line.cell(position))))


def _are_zones(title: str, texts: Iterable[str]) -> bool:
    return bool(_TITLE_OF_ZONES.fullmatch(title)) or _all_are(
        lambda text: text == "UTC" or ZONE.fullmatch(text) or _OFFSET.fullmatch(text), texts
    )


def _all_are(test: Callable[[str], object], texts: Iterable[str]) -> bool:
    """So a column is known by its cells, whatever the language of its title."""
    passed: set[str] = set()
    for text in texts:
        if text not in passed and not test(text):
            return False
        passed.add(text)
    return bool(passed)


def _is_not_utc(zone: str) -> bool:
    return not _UTC.fullmatch(title_key(zone))


def _is_other_unit(table: Table, text: str) -> bool:
    """Whether a text names a unit that no column of a table is in."""
    key, header = title_key(text), table.header
    columns = header.present("number")
    for column in columns:
        if column.unit == DURATIONS:
            if seconds_in(key) and seconds_in(key) == header.seconds_in_unit(column):
                return False
        elif re.fullmatch(column.unit, key):
            return False
    return any(
        re.fullmatch(other_units(column), key) or rival_in(text, column) for column in columns
    )


def price_labels(table: Table) -> list[int]:
    """The positions of the columns that may say what a row's price is for, as EUR/GB does."""
    positions = (*table.header.positions.values(), *table.other_cells)
    titles = {position: title_key(table.header.meant[position]) for position in positions}
    return [
        position
        for position, title in titles.items()
        if _TITLE_OF_UNITS.fullmatch(title) or _TITLE_OF_CURRENCIES.fullmatch(title)
        if re.search("(?i)/|per ", " ".join(set(_texts(table, position))))
    ]


def _lacks_side(column: str, angle: Cell, side: Cell) -> bool:
    is_marked = re.search("[-\u2212\u2013SW]", str(angle).upper())
    return str(side).upper() in _NEGATIVE_SIDES[column] and not is_marked


CURRENCY = Column("currency", ("currency(code)?",), required=False)
_TITLE_OF_CURRENCIES = re.compile(".*(currency|ccy)(code|id|iso)?|curr?")
# Some codes are more often words.
_CURRENCY_ALONE = re.compile(r"(?!ALL|TOP|TRY|MAD|SOS)([A-Z]{3}|[€£$¥])( ?(/|per) ?\w+)?")
_CURRENCY_IN_REMARK = re.compile(rf"\b(?i:currency|in)\W{{1,3}}?([^\s,;:]+)|(\b(?:{CODES})\b|[€£])")
_MARKET = "the market"
_ONE_CURRENCY = Hint("convert the bids to one currency, and name it by its code")


class Currencies:
    """The one currency of a table's bids, which are compared as bare numbers.

    It gathers what the titles, cells, remarks and number formats say. `given` is the market's.
    """

    def __init__(self, table: Table, bid: Column, given: str | None) -> None:
        self._table, self._bid = table, bid
        self._places = {given: _MARKET} if given else {}
        title = table.header.caption(bid)
        self._note_for_all(currency_named(title), "the title", title)
        outer = table.source.unread.outer
        for path, text in list(outer.items()):
            if _are_currencies(title_key(path), [text]):
                self._note_for_all(_currency_of(outer.pop(path)), "the field", path)
        for line in table.remarks:
            for words in _CURRENCY_IN_REMARK.findall(text := _text_of(line)):
                self._note_for_all(currency_named("".join(words)), line.place, text)
        self._columns = {
            position
            for position in table.other_cells
            if _are_currencies(title_key(table.header.meant[position]), _texts(table, position))
        }
        if CURRENCY in table.header:
            self._columns.add(table.header.positions[CURRENCY.name])
        table.heeded |= self._columns
        self._checked: set[Cell] = {""}

    def check(self, row: Row) -> None:
        cell = row.cell(self._bid)
        if isinstance(cell, str) and not (cell[0].isdigit() and cell[-1].isdigit()):
            self._check(currency_in(parse_number(cell).unit), row, self._bid)
        for position in self._columns:
            if (label := row.at(position)) not in self._checked:
                self._check(_currency_of(str(label)), row, CURRENCY)
                self._checked.add(label)

    def _check(self, currency: str | None, row: Row, column: Column) -> None:
        if currency and (clash := self._note(currency, row.place)):
            raise BadCellError(column, clash, _ONE_CURRENCY)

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

    def _note_for_all(self, currency: str | None, place: str, text: str) -> None:
        if currency and (clash := self._note(currency, place)):
            self._table.source.refuse(f"{place} {quoted(text)} {clash}", hint=_ONE_CURRENCY)

    def _note(self, currency: str, place: str) -> str | None:
        if currency in self._places:
            return None
        for other, other_place in self._places.items():
            # A word such as "credits" is just what the market's currency is there to explain.
            is_word = other_place == _MARKET and not is_known(currency)
            if not (may_be_one(currency, other) or (is_word and may_stand_for(currency, other))):
                return f"is in {quoted(currency)}, but {other_place} is in {quoted(other)}"
        self._places[currency] = place
        return None


def _are_currencies(title: str, texts: Iterable[str]) -> bool:
    def is_one(text: str) -> bool:
        alone = _CURRENCY_ALONE.fullmatch(text)
        return alone is not None and is_known(currency_in(alone[1]) or alone[1])

    return bool(_TITLE_OF_CURRENCIES.fullmatch(title)) or _all_are(is_one, texts)


def _currency_of(label: str) -> str:
    return currency_in(label) or re.sub(
        r"\s*(/|PER)\s*(GB|MIN|MINUTE)$", "", in_plain_capitals(label)
    )
