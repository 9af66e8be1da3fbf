"""Files of outages: times in which a station, or a part of it, is not for sale."""

import re
from collections.abc import Mapping
from datetime import datetime
from fractions import Fraction

from clearing.documents.files import from_text_cell
from clearing.errors import Hint, quoted
from stargs.inputs.bookings.ledgers import Use
from stargs.inputs.files.source import File, Reading, Source
from stargs.inputs.tables.columns import BANDWIDTH, END, SATELLITE_OR_ARN, START, STATION, Column
from stargs.inputs.tables.finding import read_table
from stargs.inputs.tables.table import NOT_BOOKED, STATUS, BadCellError, Row, leave_out
from stargs.inputs.values.names import Directory, Warn
from stargs.inputs.values.numbers import quantity, whole

_ANTENNA = Column("antenna", ("antenna(number|no|id)?", "dish"), "number", required=False)
_SATELLITE = SATELLITE_OR_ARN.optional()
_LABELLED = re.compile(r"(?:(?:ant|antenna|dish)[ #_-]*|#)(\d{1,3})", re.IGNORECASE)


def read_outages(
    file: File, antennas: Mapping[str, int], *, now: datetime, warn: Warn
) -> list[Use]:
    """The outages in a file, for stations with these numbers of antennas. Raises InputError."""
    reading = Reading(near=now, warn=warn, has_flags=False)
    outages = outages_in(Source(file, reading), antennas, Directory("station", antennas), None)
    reading.warn_of_leftovers()
    return [each for each in outages if each.start < each.end]


def outages_in(
    source: Source, antennas: Mapping[str, int], stations: Directory, satellites: Directory | None
) -> list[Use]:
    """Pooled stations have 0 `antennas`. Without `satellites`, no outage names one."""
    if any(antennas.values()):
        own = (_ANTENNA, *[_SATELLITE] * (satellites is not None))
        idle = {BANDWIDTH: "in a market on antennas, which are taken whole"}
    else:
        own, idle = (BANDWIDTH,), {_ANTENNA: "in a pooled market, which has no antennas"}

    def outage(row: Row) -> Use:
        station = row.name(STATION, lambda name: stations.find(from_text_cell(name)))
        start, end = row.interval(START, END)
        if start == end:
            source.warn(f"{row.place} ends when it starts, and so books nothing")
        mbps = Fraction(row.number(BANDWIDTH, quantity)) if row.has(BANDWIDTH) else None
        satellite = _satellite(row, satellites) if satellites else None
        return Use(station, start, end, _antenna(row, antennas[station]), satellite, mbps)

    columns = (STATION, START, END, *own, STATUS)
    table = read_table(source, columns, "a settlement or a table of outages")
    leave_out(table, NOT_BOOKED)
    outages = table.convert(outage, idle=idle)
    source.finish()
    return outages


def _antenna(row: Row, count: int) -> int | None:
    cell = row.cell(_ANTENNA)
    if str(cell).lower() in ("", "all"):
        return None
    if (labelled := _LABELLED.fullmatch(str(cell))) and 1 <= int(labelled[1]) <= count:
        return int(labelled[1])
    try:
        return int(row.number(_ANTENNA, whole(1, count)))
    except BadCellError:
        cause = f"must be from 1 to {count}, or empty for all, but is {quoted(cell)}"
        raise BadCellError(_ANTENNA, cause, Hint("give each antenna a row of its own")) from None


def _satellite(row: Row, satellites: Directory) -> str | None:
    if not row.has(_SATELLITE):
        return None
    name = row.name(_SATELLITE, from_text_cell)
    if satellites.meanings(name):
        return row.read(_SATELLITE, lambda _: satellites.find(name))
    row.table.source.warn(
        f"{quoted(name)} is none of this market's satellites, so its rows take only the antenna"
    )
    return None
