"""Giving the names of `--satellite` and `--station` to the sections of a report that lack them.

A flag gives one name to many rows. If they are really of several satellites, one of them would be
sold the passes of all, so whatever points to that is an error.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from clearing.errors import InputError, quoted
from stargs.inputs.orbits.records import Pass
from stargs.inputs.passes.intervals import SPARE
from stargs.inputs.passes.owners import Owners, has_objects
from stargs.inputs.passes.sections import Section
from stargs.inputs.tables.table import Table
from stargs.inputs.tables.titles import title_key
from stargs.inputs.values.directory import Directory
from stargs.inputs.values.messages import listed

_TITLE_OF_NAMES = re.compile(
    "id|.*(name|arn|object|sat(ellite)?|craft|vehicle|norad|catalog(ue)?|ssc|source|target|asset"
    "|mission|platform|payload|designator|station|site|facility|observer)(id|no|num|number)?"
)
_MEASURE = re.compile(r"[+-]?\d*[.,]\d+|.*\d:\d\d.*")


class Part(NamedTuple):
    section: Section
    table: Table
    passes: list[Pass]

    def lacks(self, what: str) -> bool:
        is_in_rows = what in self.table.header.positions or has_objects(self.table)
        return not (is_in_rows or getattr(self.section, what) or not self.table.header.written)


def supply_names(parts: Sequence[Part], owners: Owners) -> None:
    is_empty = bool(parts) and not any(part.table.header.written for part in parts)
    for what, names in owners.given.items():
        lacking = [part for part in parts if part.lacks(what)]
        if names and not (lacking or owners.has_oriented or is_empty):
            raise InputError(f"--{what} is for reports that name no {what}, but these do")
        if lacking and len(names) not in (1, len(lacking)):
            missing = [each for each in owners.given if lacking[0].lacks(each)]
            lacking[0].table.source.refuse(_advice(lacking, missing))
        if lacking and all(len(given) < 2 for given in owners.given.values()):
            _check_one_section_each(lacking)
        for index, part in enumerate(lacking):
            _check_one_owner(part, what, names[index % len(names)])
            setattr(part.section, what, names[index % len(names)])


def _advice(lacking: list[Part], missing: list[str]) -> str:
    flags = f"--{' and --'.join(missing)}"
    if len(lacking) > 1:
        flags += f", once for all {len(lacking)} sections or once for each, in order"
    if titles := _possible_names(lacking[0].table):
        return (
            f"has no column titled {' or '.join(missing)}. If one has another title "
            f"({listed(titles)}), pass --column TITLE={' or TITLE='.join(missing)}. Only for a "
            f"name that all the rows share, pass {flags}"
        )
    return f"names no {' or '.join(missing)}. Pass {flags}"


def _check_one_owner(part: Part, what: str, name: str) -> None:
    """A column has names if its title says so, or if it holds the very name that was given."""
    passes = sorted(part.passes)
    overlap = any(a[:2] == b[:2] and b.start < a.end for a, b in pairwise(passes))
    for title, values in _possible_names(part.table).items():
        has_names = _TITLE_OF_NAMES.fullmatch(title_key(title)) or _is_among(name, values)
        if len(values) > 1 and (overlap or has_names):
            part.table.source.refuse(
                f"--{what} would give all the rows to one {what}, but the column {quoted(title)} "
                f"holds {listed(values, 3)}. Pass --column {quoted(f'{title}=NAME', 100)}, where "
                "NAME is satellite, station or ignore"
            )


def _is_among(name: str, values: Iterable[str]) -> bool:
    """A small number may as well be that of a row."""
    return not re.fullmatch(r"\d{1,3}", name) and bool(Directory("name", values).meanings(name))


def _possible_names(table: Table) -> dict[str, dict[str, None]]:
    """The unread columns that hold no measurements, each with its different values."""
    columns = {
        title: {text: None for line in table.lines if (text := str(line.cell(position)))}
        for position, title in table.unread(SPARE).items()
    }
    return {
        title: values
        for title, values in columns.items()
        if not any(map(_MEASURE.fullmatch, values))
    }


def _check_one_section_each(lacking: list[Part]) -> None:
    """A report has one section for each pair, so the same names for two would merge satellites."""
    seen = set()
    for section, table, _ in lacking:
        key = (table.source, section.satellite, section.station)
        if key in seen:
            count = sum(other.table.source is table.source for other in lacking)
            table.source.refuse(
                f"has {count} sections, each for another satellite or station, and does not name "
                "them. Give --satellite or --station once for each section, in their order"
            )
        seen.add(key)
