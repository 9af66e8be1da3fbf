"""Two-line element sets, with or without names, also amid pasted text."""

import re
from datetime import UTC, datetime, timedelta

from sgp4.alpha5 import from_alpha5

from stargs.inputs.orbits.elements import ElementSet
from stargs.inputs.orbits.omm import is_omm
from stargs.inputs.tables.numbers import TO_ASCII
from stargs.inputs.tables.source import Source
from stargs.inputs.tables.table import clean_name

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
_EMBEDDED = re.compile(r"\b1 [A-Z\d]\d{4}[A-Z] .{0,9} \d{5}\.\d{8} ", re.ASCII)
_NOT_A_NAME = re.compile(r"#|```|<.*>$|.*:$")
_COLUMNS = 69


def read_tle(source: Source) -> list[ElementSet]:
    """Every set in the text. Lines around the sets are passed over, but never a damaged set."""
    lines = [
        (number, text)
        for number, line in enumerate(source.text.split("\n"), 1)
        if (text := line[:300].strip().lstrip("> "))
    ]
    kinds = [*(_kind(text) for _, text in lines), None]
    sets = []
    for index, (number, text) in enumerate(lines):
        try:
            if kinds[index] == "1" and kinds[index + 1] == "2":
                name = _name(lines[index - 1][1]) if index and not kinds[index - 1] else ""
                first = _fields(text, _FIRST)
                number, text = lines[index + 1]
                sets.append(_element_set(name, first, _fields(text, _SECOND)))
            elif kinds[index] == "1":
                raise ValueError("this first line of an element set has no second line")
            elif kinds[index] == "2" and kinds[index - 1] != "1":
                raise ValueError("this second line of an element set has no first line")
        except ValueError as error:
            source.add_fault(f"line {number}", str(error))
    # An OMM may quote its own element set, which is then not the only copy.
    if sets or not is_omm(source):
        for (number, text), kind in zip(lines, kinds, strict=False):
            if not kind and _EMBEDDED.search(text):
                source.add_fault(
                    f"line {number}", "has other text before an element set. Remove it"
                )
    source.raise_faults()
    return sets


def _kind(text: str) -> str | None:
    return text[0] if _LINE.match(text.translate(TO_ASCII)) else None


def _name(text: str) -> str:
    return "" if _NOT_A_NAME.match(text) else clean_name(text.removeprefix("0 ").strip())


def _fields(text: str, pattern: re.Pattern[str]) -> re.Match[str]:
    text = text.translate(TO_ASCII).replace("\t", " ")
    in_columns = text[23:24] + text[34:35] == ".." or text[11:12] + text[54:55] == ".."
    if in_columns and text[_COLUMNS : _COLUMNS + 1] == " ":
        text = text[:_COLUMNS]
    fields = pattern.fullmatch(text)
    if not fields:
        raise ValueError("this line of an element set is damaged or cut short")
    checksum = sum(int(c) if c.isdigit() else c == "-" for c in text[:-1]) % 10
    if text[-1] != str(checksum) and not (in_columns and len(text) == _COLUMNS - 1):
        raise ValueError(
            f"the checksum is {text[-1]} but should be {checksum}, so the line is damaged or "
            "was edited. Fetch the element set again"
        )
    return fields


def _element_set(name: str, first: re.Match[str], second: re.Match[str]) -> ElementSet:
    number, other = (_catalogue_number(line["number"]) for line in (first, second))
    if number != other:
        raise ValueError(f"this line is of object {other}, but the line before is of {number}")
    if first["model"] == "4":
        raise ValueError("these are SGP4-XP elements, which SGP4 cannot propagate")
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
