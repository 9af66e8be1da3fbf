"""Cutting an STK or GMAT report into sections: a table of passes, and whose they are."""

import re
from dataclasses import dataclass, field

from stargs.inputs.files.cells import Line
from stargs.inputs.files.source import Source
from stargs.inputs.passes.stk_objects import Object, Title, is_heading
from stargs.inputs.tables.columns import END, START, Column, time_column
from stargs.inputs.tables.grids import known_columns

# Some GMAT layouts list samples along each pass instead of its two ends.
PASS_NUMBER = Column("Pass Number", ("passnumber",))
SAMPLE_TIME = time_column("Time", "time")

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

    def take(self, line: Line) -> None:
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
        elif is_header(self.source, texts):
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
                self.source.add_fault(place, str(error))
                self._open(Section(place))


def cut_sections(source: Source, lines: list[Line]) -> list[Section]:
    """The sections that have a table, or that name a pair which never has a pass."""
    cutter = _Cutter(source)
    for line in lines:
        cutter.take(line)
    source.raise_faults()
    return [each for each in cutter.sections if each.header or each.ends or each.station]
