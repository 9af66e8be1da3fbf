"""Two-line element sets, with or without names, also amid pasted text."""

import csv
import re
from collections.abc import Iterator
from itertools import pairwise

from clearing.errors import quoted
from stargs.inputs.element_sets.tle import first_line, joined, line_kind, second_line, set_name
from stargs.inputs.files.source import Source
from stargs.inputs.orbits.elements import ElementSet
from stargs.inputs.values.messages import some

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
            source.add_fault(f"line {number}", str(error))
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
