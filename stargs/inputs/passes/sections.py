"""Cutting an STK or GMAT report into sections: a table of passes, and whose they are."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from clearing.errors import Hint, HintedError, quoted
from stargs.inputs.files.cells import Cell, Line
from stargs.inputs.files.source import Source
from stargs.inputs.tables.columns import END, START, Column, time_column
from stargs.inputs.tables.grids import known_columns
from stargs.inputs.values.units import SECONDS

_SITES = "Facility|Place|Target|AreaTarget|GroundVehicle|Ship|Aircraft"
_PARTS = "Sensor|Antenna|Receiver|Transmitter|Radar"
# Facility-Kiruna, Satellite/Dove/Sensor/Camera, or To Satellite Dove.
_PATH = re.compile(
    rf"(?:(?:To|From) )?/?(Satellite|{_SITES})[-/ ](.+?)(?:[-/](?:{_PARTS})[-/](.+))?"
)
_TO = re.compile(r"-To-| [Tt]o ")


class Object(NamedTuple):
    """A satellite or a site. `stk_class` is None if the report does not give it."""

    name: str
    stk_class: str | None


def parse_object(text: str) -> Object | None:
    """The object at the root of a path, since a sensor's access is its owner's."""
    path = _PATH.fullmatch(text)
    return Object(path[2], path[1]) if path else None


class Title:
    """A report's title, which gives the class of each object that the headings name."""

    def __init__(self, text: str = "") -> None:
        self._sides: list[dict[str, set[Object]]] = [defaultdict(set), defaultdict(set)]
        halves = re.split(rf"-To-(?=(?:Satellite|{_SITES})-)", text.rpartition(":")[0], maxsplit=1)
        for side, half in zip(self._sides, halves, strict=False):
            for text in re.split(r", ?", half):
                if path := _PATH.fullmatch(text.strip()):
                    owner = Object(path[2], path[1])
                    leaf = re.split(rf"-(?:{_PARTS})-", path[3] or path[2])[-1]
                    for name in (leaf, f"{path[2]}-{leaf}", f"{path[2]}/{leaf}"):
                        side[name].add(owner)

    def objects(self, heading: str) -> tuple[Object, Object]:
        """The two ends of a heading such as Kiruna-To-Dove. Raises ValueError if in doubt."""
        splits = [(heading[: to.start()], heading[to.end() :]) for to in _TO.finditer(heading)]
        known = [(a, b) for a, b in splits if a in self._sides[0] and b in self._sides[1]]
        if len(known or splits) != 1:
            raise ValueError(f"{quoted(heading)} does not split into a satellite and a station")
        one, other = map(_object, (known or splits)[0], self._sides)
        return one, other


def is_heading(text: str) -> bool:
    return "-To-" in text or bool(re.fullmatch(r"\w+/\S+ [Tt]o \w+/\S+", text))


def _object(name: str, side: dict[str, set[Object]]) -> Object:
    owners = side.get(name) or {parse_object(name) or Object(name, None)}
    if len(owners) > 1:
        raise HintedError(
            f"{len(owners)} objects or their parts are called {quoted(name)}, and the report does "
            "not say which this is",
            Hint("give them distinct names in STK"),
        )
    return next(iter(owners))


# Some GMAT layouts list samples along each pass instead of its two ends.
PASS_NUMBER = Column("Pass Number", ("passnumber",))
SAMPLE_TIME = time_column("Time", "time")
DURATION = Column("duration_s", ("duration",), "number", SECONDS, required=False, needs_unit=True)
# They only count the rows, or repeat what the times say.
SPARE = (Column("count", ("access|(interval|pass)number",)), DURATION._replace(needs_unit=False))

_GMAT_LABEL = re.compile(r"(Target|Observer|Number of events) ?: *(.*)", re.IGNORECASE)
_SUMMARY = re.compile(
    r"(\w+ )?Statistics|(Min|Max|Mean|Total) (Duration|Elevation|Range)"
    r"|No Access(es)? Found.*|There (are|were) no .*",
    re.IGNORECASE,
)
_RULE = re.compile(r"-+|```\w*")
_CLOCK = re.compile(r"\d:\d\d")


@dataclass
class Section:
    place: str
    satellite: str | None = None
    station: str | None = None
    ends: tuple[Object, Object] | None = None
    header: Line | None = None
    lines: list[Line] = field(default_factory=list)
    stated_count: str | None = None
    stated_seconds: str | None = None


def is_header(source: Source, titles: list[str]) -> bool:
    pairs = ((START, END), (PASS_NUMBER, SAMPLE_TIME))
    return any(len(known_columns(source, titles, pair)) == 2 for pair in pairs)


class _Cutter:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.sections: list[Section] = []
        self._target: str | None = None
        self._title = Title()
        self._title_text = ""
        self._in_table = False
        self._in_totals = False
        self._is_header = cache(lambda *titles: len(titles) > 1 and is_header(source, [*titles]))

    def take(self, line: Line) -> None:
        if self._in_table and _is_numbered_row(line.cells):
            self.sections[-1].lines.append(line)
            return
        first, *others = texts = [text for text in line.texts() if text]
        whole = " ".join(texts)
        is_data = self._in_table and len(texts) > 2 and _CLOCK.search(whole)
        if summary := next(filter(_SUMMARY.fullmatch, texts), None):
            self._summary(summary.casefold(), [text for text in texts if text != summary])
        elif is_data:
            self.sections[-1].lines.append(line)
        elif _RULE.fullmatch(first):
            pass
        elif label := _GMAT_LABEL.fullmatch(whole):
            self._label(line.place, label[1].casefold(), label[2])
        elif self._is_header(*texts):
            if not self.sections or self.sections[-1].header or self._in_totals:
                self._open(Section(line.place, self._target))
            self.sections[-1].header, self._in_table, self._title_text = line, True, ""
        elif self._title_text or is_heading(first):
            self._heading(line.place, ", ".join(texts))
        elif self._in_table:
            self.sections[-1].lines.append(line)
        elif self.sections and others and _CLOCK.search(whole):
            self.source.add_fault(
                line.place, "this row is not under the titles of a start and a stop time"
            )

    def _open(self, section: Section) -> None:
        self.sections.append(section)
        self._in_table = self._in_totals = False

    def _summary(self, label: str, others: list[str]) -> None:
        self._in_table, self._in_totals = False, True
        if label == "global statistics":
            self._open(Section(""))
            self._in_totals = True
        elif label == "total duration" and others and self.sections:
            self.sections[-1].stated_seconds = self.sections[-1].stated_seconds or others[-1]

    def _label(self, place: str, label: str, value: str) -> None:
        self._in_table = False
        if label == "target":
            self._target = value
            self._open(Section(place, value))
        elif label == "observer":
            self._open(Section(place, self._target, value))
        elif self.sections:
            self.sections[-1].stated_count = value

    def _heading(self, place: str, text: str) -> None:
        """A title ends in a colon and the report's name, and is broken at any character if long."""
        self._in_table = False
        text = self._title_text + text
        self._title_text = ""
        if ":" in text:
            self._title = Title(text)
            pair = text.partition(":")[0]
            if is_heading(pair) and "," not in pair:
                self._heading(place, pair)
        elif "," in text:
            self._title_text = text
        else:
            try:
                self._open(Section(place, ends=self._title.objects(text)))
            except ValueError as error:
                self.source.add_error(place, error)
                self._open(Section(place))


def _is_numbered_row(cells: list[Cell]) -> bool:
    """Nearly every line of a long report is one: it starts with a number or a date."""
    return len(cells) > 2 and str(cells[0])[:1].isdigit() and ":" in str(cells[1])


def cut_sections(source: Source, lines: list[Line]) -> list[Section]:
    """The sections that have a table, or that name a pair which never has a pass."""
    cutter = _Cutter(source)
    for line in lines:
        cutter.take(line)
    source.raise_faults()
    return [each for each in cutter.sections if each.header or each.ends or each.station]
