"""Two-line element sets, with or without names, also amid pasted text.

The functions for one line or set raise ValueError with the cause.
"""

import csv
import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from sgp4.alpha5 import from_alpha5

from clearing.errors import Hint, HintedError, quoted
from stargs.inputs.files.cells import clean_name
from stargs.inputs.files.source import Source
from stargs.inputs.orbits.records import ElementSet
from stargs.inputs.values.names import some
from stargs.inputs.values.numbers import TO_ASCII

# Fields are found by their form, not their columns, because pasting collapses runs of spaces.
_NUMBER = r" +(?P<number>[A-HJ-NP-Z]\d{4}|\d{1,9})"
_ANGLE = r" +(\d{1,3}\.\d+)"
_FIRST = re.compile(
    rf"1{_NUMBER}[A-Z]? .{{0,9}}? *(?P<year>\d\d)(?P<day>[ \d]{{0,2}}\d\.\d+) +[+-]?\d?\.\d+"
    r" +[+-]?\d{1,6}[ +-]\d\d? +(?P<sign>[+-]?)(?P<drag>\d{5})(?P<power>[ +-]\d|-\d\d)"
    r"(?: +(?P<model>\d)(?= ))?[ \d]*",
    re.ASCII,
)
_SECOND = re.compile(
    rf"2{_NUMBER}{_ANGLE}{_ANGLE} +(\d{{7}}){_ANGLE}{_ANGLE} +(\d\d?\.\d{{8}})[ \d]*", re.ASCII
)
_LINE = re.compile(r"([12]) +[A-Z]?\d+[A-Z]?(?: .*\d\.\d|$)|([12]) [A-Z\d]\d{4}", re.ASCII)
_PADDED = re.compile(r" *([+-]?)(\d{0,5})([ +-]\d)| *0* *")
_COLUMNS = 69

# Types 2 and 3 may hold another mean motion than type 0 does, and nothing in a set says if they do.
_SGP4_TYPES = ("0", "0.0", "1", "SGP", "SGP4")
_OTHER_TYPES = {"4": "SGP4-XP", "6": "special perturbations"}


def element_set(name: str, first: str, second: str) -> ElementSet:
    return joined(name, first_line(first), second_line(second))


def line_kind(text: str) -> str | None:
    return text[0] if _LINE.match(text.translate(TO_ASCII)) else None


def set_name(text: str) -> str:
    return clean_name(text.removeprefix("0 ").strip())


def check_ephemeris_type(text: str) -> str:
    if text.upper() not in _SGP4_TYPES:
        theory = f" ({_OTHER_TYPES[text]})" if text in _OTHER_TYPES else ""
        raise HintedError(
            f"these elements are of ephemeris type {quoted(text)}{theory}, and SGP4 would put the "
            "satellite in the wrong place",
            Hint("get a set of type 0"),
        )
    return text


def first_line(text: str) -> re.Match[str]:
    fields = _fields(text, _FIRST)
    check_ephemeris_type(fields["model"] or "0")
    return fields


def second_line(text: str) -> re.Match[str]:
    return _fields(text, _SECOND)


def _with_zeros(text: str) -> str:
    """A line in its columns, with zeros where some programs leave blanks. The checksum holds."""
    if text[0] == "2":
        return text[:26] + text[26:33].replace(" ", "0") + text[33:]
    for start in (44, 53):  # the second derivative of the mean motion, and the drag
        if figure := _PADDED.fullmatch(text, start, start + 8):
            sign, digits, power = figure.groups("")
            text = f"{text[:start]}{sign:1}{digits:0>5}{power or '+0'}{text[start + 8 :]}"
    return text


def _fields(text: str, pattern: re.Pattern[str]) -> re.Match[str]:
    text = text.translate(TO_ASCII).replace("\t", " ")
    in_columns = text[23:24] + text[34:35] == ".." or text[11:12] + text[54:55] == ".."
    if in_columns and text[_COLUMNS : _COLUMNS + 1] == " ":
        text = text[:_COLUMNS]
    if in_columns and len(text) >= _COLUMNS - 1 and not pattern.fullmatch(text):
        text = _with_zeros(text)
    fields = pattern.fullmatch(text)
    if not fields:
        raise ValueError("this line of an element set is damaged or cut short")
    checksum = sum(int(c) if c.isdigit() else c == "-" for c in text[:-1]) % 10
    if text[-1] != str(checksum) and not (in_columns and len(text) == _COLUMNS - 1):
        raise HintedError(
            f"the checksum is {text[-1]} but should be {checksum}, so the line is damaged or "
            "was edited",
            Hint("fetch the element set again"),
        )
    return fields


def joined(name: str, first: re.Match[str], second: re.Match[str]) -> ElementSet:
    number, other = (_catalogue_number(line["number"]) for line in (first, second))
    if number != other:
        raise ValueError(f"this line is of object {other}, but the line before is of {number}")
    inclination, node, eccentricity, perigee, anomaly, motion = map(float, second.groups()[1:])
    day = float(first["day"].replace(" ", "0"))
    if not (0 < motion < 20 and inclination <= 180 and day < 368):
        raise ValueError("the epoch, inclination or mean motion is impossible")
    year = 1957 + (int(first["year"]) - 57) % 100
    epoch = datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=day - 1)
    bstar = float(f"{first['sign']}.{first['drag']}e{first['power'].strip()}")
    return ElementSet(
        name, number, epoch, motion, eccentricity / 1e7, inclination, node, perigee, anomaly, bstar
    )


def _catalogue_number(text: str) -> str:
    return str(int(text) if text.isdigit() else from_alpha5(text))


_EMBEDDED = re.compile(r"\b1 [A-Z\d]\d{4}[A-Z] .{0,9} \d{5}\.\d{8} ", re.ASCII)
_MARKUP = re.compile(r"#|```|<.*>$|.*:$")
_SEPARATOR = re.compile(r"""([,;|\t]) *"?1 """)


def read_text(source: Source) -> list[ElementSet]:
    """Every set in the text. Other lines are named in a warning, and a damaged set is a fault."""
    lines = _lines(source)
    kinds = [*(line_kind(text) for _, text in lines), None]
    sets = []
    for index, (number, text) in enumerate(lines):
        try:
            if kinds[index] == "1" and kinds[index + 1] == "2":
                name = _name(lines[index - 1][1]) if index and not kinds[index - 1] else ""
                first = first_line(text)
                number, text = lines[index + 1]
                sets.append(joined(name, first, second_line(text)))
            elif kinds[index] == "1":
                raise ValueError("this first line of an element set has no second line")
            elif kinds[index] == "2" and kinds[index - 1] != "1":
                raise ValueError("this second line of an element set has no first line")
        except ValueError as error:
            source.add_error(f"line {number}", error)
    source.raise_faults()
    unread = [
        f"{number} {quoted(text)}"
        for (number, text), (kind, following) in zip(lines, pairwise(kinds), strict=True)
        if not (kind or following == "1" or _MARKUP.match(text))
    ]
    if sets and unread:
        source.warn(f"lines not read: {some(unread[:3], len(unread))}")
    return sets


def embedded_lines(source: Source) -> Iterator[str]:
    """The places where a set begins in the middle of a line."""
    lines = _lines(source)
    return (f"line {n}" for n, text in lines if not line_kind(text) and _EMBEDDED.search(text))


def _lines(source: Source) -> list[tuple[int, str]]:
    return [
        (number, text)
        for number, line in enumerate(source.text.split("\n"), 1)
        for cell in _cells(line[:300])
        if (text := cell.strip().lstrip("> "))
    ]


def _cells(line: str) -> list[str]:
    """A row that has just a name and the two lines needs no titles to be understood."""
    if separator := _SEPARATOR.search(line):
        cells = next(csv.reader([line], delimiter=separator[1], skipinitialspace=True))
        if [line_kind(cell) for cell in cells] == [None, "1", "2"]:
            return cells
    return [line]


def _name(text: str) -> str:
    return "" if _MARKUP.match(text) else set_name(text)
