"""The files of `--horizon`: how high the hills stand around each station.

A skyline is given as points, between which it runs straight, or as sectors that are each level.
"""

import re
from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

from clearing.errors import Hint, quoted
from stargs.inputs.files.records import Record, json_records, read_json
from stargs.inputs.files.source import Source
from stargs.inputs.orbits.records import Site, Skyline
from stargs.inputs.stations import Stations
from stargs.inputs.tables.columns import STATION, Column, shown_title, title_key
from stargs.inputs.tables.finding import COMMENT_MARKS, read_table, table_of_records
from stargs.inputs.tables.table import BadCellError, Row, Table
from stargs.inputs.values.numbers import between
from stargs.inputs.values.units import DEGREES

_AZ = "(az(i|imuth)?|bearing)"
_AZIMUTH = Column(
    "azimuth_deg",
    (_AZ, f"{_AZ}(start|from|begin|min|1)|(start|from|begin|min){_AZ}?", "a"),
    "number",
    DEGREES,
)
_AZIMUTH_END = Column(
    "azimuth_end_deg",
    (f"{_AZ}(end|to|stop|max|2)|(end|to|stop|max){_AZ}?",),
    "number",
    DEGREES,
    required=False,
)
_ELEVATION = Column(
    "elevation_deg",
    (
        "el(ev|evation)?",
        "min(imum)?el(ev|evation)?|(el(ev|evation)?)?mask|el(ev|evation)?min",
        "alt(itude)?|horizon(angle|height)?|hhor",
    ),
    "number",
    DEGREES,
)
_WHAT = "a table of elevations by azimuth"
_ANY_TURN, _ANY_HEIGHT = between(-360, 360), between(-90, 90)
_AS_SECTORS = Hint("give each sector in degrees, in the two columns az_start and az_end")
_OPEN_SKY = -90.0
_MOST_SECTORS = 3600

_NUMBER = r"[+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?"
# Two numbers, perhaps after a name. A comma sets them apart, or is their decimal mark; never both.
_PAIRS = [
    re.compile(rf"(?:([^,;]*[^\W\deE][^,;]*?)[\s,;]+?)??({number}){separator}({number})")
    for number, separator in ((_NUMBER, r"\s*,\s*"), (_NUMBER.replace("\\.", "[.,]"), r"[\s;]+"))
]
_FROM_SOUTH = re.compile(r"(?i)from (the )?south|\b0\W{0,2}(=|is) ?s(outh)?\b|\bs(outh)? ?= ?0")
_OTHER_WAY = re.compile(r"(?i)(counter|anti)-?clockwise|\bccw\b|from (the )?(east|west)")


class _Entry(NamedTuple):
    """A point, or a sector if it has an end."""

    azimuth: float
    end: float | None
    elevation: float


def with_skylines(source: Source, stations: Stations) -> list[Site]:
    sites = stations.sites
    table = _table(source, (STATION.optional(), _AZIMUTH, _AZIMUTH_END, _ELEVATION))
    if table.lines and len(sites) > 1 and STATION not in table.header:
        hint = Hint('put its name first in each row, under the title "station" if there are titles')
        source.refuse(f'has no column "station" to say which of {len(sites)} it is for', hint=hint)
    turn = 180 * _is_from_south(table)
    entries: dict[str, list[_Entry]] = defaultdict(list)

    def add(row: Row) -> None:
        if re.fullmatch(r"\d+\W? ?(-|\u2013|to) ?\d+\W?|[NESW]{1,3}", str(row.cell(_AZIMUTH))):
            raise BadCellError(_AZIMUTH, "is not one number of degrees", _AS_SECTORS)
        azimuth, elevation = row.number(_AZIMUTH, _ANY_TURN), row.number(_ELEVATION, _ANY_HEIGHT)
        is_sector = _AZIMUTH_END in table.header
        end = float(row.number(_AZIMUTH_END, _ANY_TURN)) + turn if is_sector else None
        is_named = STATION in table.header
        station = row.name(STATION, stations.directory.find) if is_named else sites[0].name
        entries[station].append(_Entry(float(azimuth) + turn, end, float(elevation)))

    table.convert(add)
    source.raise_faults()
    if _AZIMUTH_END not in table.header:
        _check_no_ends(table)
    source.finish()
    if not entries:
        source.warn("lists no elevations")
    if not turn and any(each.azimuth < -90 for own in entries.values() for each in own):
        hint = Hint('if 0 is the south, add a first line "# azimuth from south"')
        source.warn("azimuths from -180 to 180 are taken as clockwise from north", hint)
    join = _of_sectors if _AZIMUTH_END in table.header else _of_points
    skylines = {station: join(source, station, own) for station, own in entries.items()}
    return [site._replace(skyline=skylines.get(site.name, ())) for site in sites]


def _table(source: Source, columns: tuple[Column, ...]) -> Table:
    if source.is_json and (points := _json_points(read_json(source))):
        return table_of_records(source, columns, json_records(source, points), _WHAT)
    if re.search(r"(?m)^A\t+H_hor\b", source.text):  # PVGIS's text, which ends in a legend
        pairs = re.finditer(rf"(?m)^({_NUMBER})\t+({_NUMBER})", source.text)
        records = (
            Record(f"point {number}", [("A", pair[1]), ("H_hor", pair[2])])
            for number, pair in enumerate(pairs, 1)
        )
        return table_of_records(source, columns, records, _WHAT)
    return read_table(source, columns, _WHAT, _bare_pairs)


def _json_points(document: Any) -> list[Any]:
    """Those of a list of pairs, of two lists, or of PVGIS's reply, which also has the sun's."""
    match document:
        case [[_, _], *_] if all(isinstance(each, list) and len(each) == 2 for each in document):
            return [{_AZIMUTH.name: one, _ELEVATION.name: other} for one, other in document]
        case {"outputs": {"horizon_profile": list(points)}}:
            return points
        case dict() if all(isinstance(each, list) for each in document.values()):
            if len(document) == 2 and len(set(map(len, document.values()))) == 1:
                rows = zip(*document.values(), strict=True)
                return [dict(zip(document, row, strict=True)) for row in rows]
    return []


def _bare_pairs(source: Source) -> list[Record]:
    """Lines of an azimuth and an elevation, as STK's masks and planetarium programs have them."""
    is_stk = source.text.lstrip().lower().startswith("stk.v")
    records = []
    for number, line in enumerate(map(str.strip, source.text.split("\n")), 1):
        if not line or line.startswith(COMMENT_MARKS) or (is_stk and line[0].isalpha()):
            continue
        text = line[:200].partition(" #")[0].replace('"', "").replace("°", "").rstrip(",; ")
        if pair := _PAIRS[0].fullmatch(text) or _PAIRS[1].fullmatch(text):
            fields = zip((STATION.name, _AZIMUTH.name, _ELEVATION.name), pair.groups(), strict=True)
            records.append(Record(f"line {number}", [field for field in fields if field[1]]))
        elif not records:
            return []
        else:
            source.add_fault(f"line {number}", f"{quoted(line)} is not an azimuth and an elevation")
    stated = re.search(r"(?i)NumberOfPoints\s+(\d{1,9})", source.text)
    if stated and int(stated[1]) != len(records):
        source.refuse(f"states {stated[1]} points, but lists {len(records)}")
    return records


def _is_from_south(table: Table) -> bool:
    """PVGIS counts azimuths from the south. Others say so in a title or a remark."""
    source, written = table.source, table.header.written
    remarks = [text for line in table.remarks for text in line.texts()]
    text = " ".join([*written, *remarks, *source.unread.outer.values()]).replace("_", " ")
    if other := _OTHER_WAY.search(text):
        hint = Hint("convert them to degrees clockwise from north, and remove that")
        source.refuse(f"says {quoted(other[0])} of its azimuths", hint=hint)
    return "hhor" in map(title_key, written) or bool(_FROM_SOUTH.search(text))


def _check_no_ends(table: Table) -> None:
    """Read as points, level sectors would become slopes."""
    starts = [str(table.header.cell(line, _AZIMUTH)) for line in table.lines]
    for position in table.header.others().keys() - table.header.ignored:
        title = shown_title(table.header.written, position)
        if re.search("width|span|extent", title_key(title)):
            table.source.refuse(f"the column {quoted(title)} would be ignored", hint=_AS_SECTORS)
        cells = [str(line.cell(position)) for line in table.lines]
        if len(starts) > 1 and 2 * sum(map(str.__eq__, cells, starts[1:])) >= len(starts) - 1:
            table.source.refuse(
                f"the column {quoted(title)} seems to hold the end of each row's sector",
                hint=Hint(
                    f'call it "{_AZIMUTH_END.name}"',
                    f"pass --column {quoted(f'{title}={_AZIMUTH_END.name}', 100)}. If it is "
                    "something else, pass --column TITLE=ignore",
                ),
            )


def _of_points(source: Source, station: str, entries: list[_Entry]) -> Skyline:
    given = [(each.azimuth, each.elevation) for each in entries]
    clockwise = sorted(given, key=lambda point: point[0])
    if clockwise[-1][0] - clockwise[0][0] > 360:
        source.refuse(f"the azimuths of {quoted(station)} span more than 360 degrees")
    # Two heights at one azimuth are a cliff, and only their order says which side is high.
    if clockwise != given and len(dict(given)) < len(set(given)):
        hint = Hint("for a cliff, list the station's rows by rising azimuth")
        source.refuse(f"{quoted(station)} has two elevations at one azimuth", hint=hint)
    # Someone who lists only a hill would not expect its height to hold all the way round.
    azimuth, elevation = clockwise[0]
    for (left, one), (right, other) in pairwise([*clockwise, (azimuth + 360, elevation)]):
        if right - left > 180 and max(one, other) > 0:
            source.warn(
                f"{quoted(station)} has no point in the {right - left:g} degrees after azimuth "
                f"{left:g}, so its skyline there runs straight from {one:g} to {other:g} degrees"
            )
    return tuple(clockwise)


def _of_sectors(source: Source, station: str, entries: list[_Entry]) -> Skyline:
    """A sector runs clockwise. Of several the highest counts, and without any there is no hill."""
    if len(entries) > _MOST_SECTORS:
        source.refuse(f"{quoted(station)} has more than the limit of {_MOST_SECTORS:,} sectors")
    arcs = [
        (start % 360, (end - start) % 360 or 360 * (end != start), elevation)
        for start, end, elevation in entries
        if end is not None
    ]
    edges = sorted({0.0, 360.0, *(edge % 360 for a, width, _ in arcs for edge in (a, a + width))})
    spans = list(pairwise(edges))
    heights = [
        max(
            (h for a, width, h in arcs if ((left + right) / 2 - a) % 360 < width), default=_OPEN_SKY
        )
        for left, right in spans
    ]
    for index, (left, right) in enumerate(spans):
        # Sectors such as 0 to 89 and 90 to 179 are meant to touch.
        if heights[index] == _OPEN_SKY and right - left <= 1:
            heights[index] = min(heights[index - 1], heights[(index + 1) % len(spans)])
    return tuple(
        (edge, height) for span, height in zip(spans, heights, strict=True) for edge in span
    )
