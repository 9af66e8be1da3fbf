"""Files of outages: times in which a station, or a part of it, is not for sale."""

import re
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from fractions import Fraction

from clearing.contracts import limits
from clearing.documents.files import from_text_cell
from clearing.errors import Hint, quoted
from stargs.inputs.bookings.ledgers import Use
from stargs.inputs.files.records import Record
from stargs.inputs.files.source import File, Reading, Source
from stargs.inputs.tables.columns import (
    BANDWIDTH,
    END,
    SATELLITE_OR_ARN,
    START,
    STATION,
    Column,
    duration_column,
    time_column,
    title_key,
)
from stargs.inputs.tables.finding import COMMENT_MARKS, read_table, table_of_records
from stargs.inputs.tables.table import NOT_BOOKED, STATUS, BadCellError, Row, leave_out
from stargs.inputs.values.names import Directory, Warn
from stargs.inputs.values.numbers import quantity, whole

ANTENNA = Column("antenna", ("antenna(number|no|id)?", "dish"), "number", required=False)
_SATELLITE = SATELLITE_OR_ARN.optional()
_STATION = STATION._replace(titles=(*STATION.titles, "location"))
_START = START._replace(titles=(*START.titles, "first(day)?|since"))
_DURATION = duration_column("duration", "duration|length", "hours|minutes|days")
_END = END._replace(titles=(*END.titles, "last(day)?|through|till"), alternative=_DURATION.name)
# AWS Ground Station holds an antenna from before a contact until after it.
_PRE_PASS, _POST_PASS = (
    time_column(title, title_key(title))._replace(required=False, is_niche=True)
    for title in ("prePassStartTime", "postPassEndTime")
)
_WHAT = "a settlement or a table of outages"
_DAY = timedelta(days=1)
_INSTANT = r"\d{4}-\d\d-\d\d(?:[T ]\d\d?:\d\d[\d:.]*(?: ?(?:Z|UTC|[+-]\d\d:?\d\d\b))?)?|\d{10,13}"
_BARE_LINE = re.compile(
    rf"(?P<station>.*?[^\s,;|])[\s,;|]+(?P<start>{_INSTANT})[\s,;|]+(?:(?:to|-) +)?"
    rf"(?P<end>{_INSTANT})(?:[\s,;|]+(?P<remark>.*))?"
)
_LABELLED = re.compile(r"(?:(?:ant|antenna|dish)[ #_-]*|#)(\d{1,3})", re.IGNORECASE)


def read_outages(
    file: File, antennas: Mapping[str, int], *, now: datetime, warn: Warn
) -> list[Use]:
    """The outages in a file, for stations with these numbers of antennas. Raises InputError.

    An event of a calendar is repeated for a year from `now`.
    """
    reading = Reading(near=now, warn=warn, has_flags=False)
    stations, period = Directory("station", antennas), (now, now + timedelta(days=366))
    source = Source(file, reading)
    outages = outages_in(source, antennas, stations, None, period)
    reading.warn_of_leftovers()
    if not outages:
        source.warn("lists no outages")
    return [each for each in outages if each.start < each.end]


def outages_in(
    source: Source,
    antennas: Mapping[str, int],
    stations: Directory,
    satellites: Directory | None,
    period: tuple[datetime, datetime],
) -> list[Use]:
    """Pooled stations have 0 `antennas`. Without `satellites`, no outage names one."""
    if any(antennas.values()):
        own = (ANTENNA, *[_SATELLITE] * (satellites is not None))
        idle = {BANDWIDTH: "in a market on antennas, which are taken whole"}
    else:
        own, idle = (BANDWIDTH,), {ANTENNA: "in a pooled market, which has no antennas"}

    def outage(row: Row) -> Use:
        station = row.name(_STATION, lambda name: stations.find(from_text_cell(name)))
        start, end = _times(row, period)
        if start == end:
            source.warn(f"{row.place} ends when it starts, and so books nothing")
        mbps = Fraction(row.number(BANDWIDTH, quantity)) if row.has(BANDWIDTH) else None
        satellite = _satellite(row, satellites) if satellites else None
        return Use(station, start, end, antenna_in(row, antennas[station]), satellite, mbps)

    columns = (_STATION, _START, _END, _DURATION, *own, _PRE_PASS, _POST_PASS, STATUS)
    if re.match(r"\s*BEGIN:VCALENDAR", source.text, re.IGNORECASE):
        from stargs.inputs.bookings.calendars import calendar_records  # slow to load

        # An outage just outside the period still needs the setup time beside it.
        margin = timedelta(seconds=limits.MAX_SETUP_SECONDS)
        records = calendar_records(source, stations, (period[0] - margin, period[1] + margin))
        table = table_of_records(source, columns, records, _WHAT)
    else:
        table = read_table(source, columns, _WHAT, _bare_lines)
    leave_out(table, NOT_BOOKED)
    outages = table.convert(outage, idle=idle)
    source.finish()
    return outages


def _bare_lines(source: Source) -> list[Record]:
    """Lines of a station, a start, an end and perhaps a remark, with no titles above them."""
    records = []
    for number, line in enumerate(map(str.strip, source.text.split("\n")), 1):
        if not line or line.startswith(COMMENT_MARKS):
            continue
        if cells := _BARE_LINE.fullmatch(line[:1000].replace('"', "")):
            records.append(Record(f"line {number}", list(cells.groupdict().items())))
        elif records:
            source.add_fault(
                f"line {number}", f"{quoted(line)} is not a station, a start and an end"
            )
        else:
            break
    return records


def _times(row: Row, period: tuple[datetime, datetime]) -> tuple[datetime, datetime]:
    try:
        if row.has(_DURATION) and not row.has(_END):
            start = row.instant(_START)
            return start, start + timedelta(seconds=float(row.seconds(_DURATION)))
        start, end = row.interval(_START, _END)
        # A day too many off sale costs less than a contact on a dish that is down.
        if end.time() == time() and row.is_whole_day(_END) and end.date() < date.max:
            if period[0] - _DAY < end < period[1] and start < end:
                hint = Hint("if it ends as that day begins, write 23:59 of the day before")
                row.table.source.warn(f"{row.place} is taken to last through {end:%F}", hint)
            end += _DAY
    except OverflowError:
        raise BadCellError(_DURATION, "runs past the year 9999") from None
    if row.has(_PRE_PASS):
        start = min(start, row.instant(_PRE_PASS))
    return start, max(end, row.instant(_POST_PASS)) if row.has(_POST_PASS) else end


def antenna_in(row: Row, count: int) -> int | None:
    cell = row.cell(ANTENNA)
    if str(cell).lower() in ("", "all"):
        return None
    if (labelled := _LABELLED.fullmatch(str(cell))) and 1 <= int(labelled[1]) <= count:
        return int(labelled[1])
    try:
        return int(row.number(ANTENNA, whole(1, count)))
    except BadCellError:
        cause = f"must be from 1 to {count}, or empty for all, but is {quoted(cell)}"
        raise BadCellError(ANTENNA, cause, Hint("give each antenna a row of its own")) from None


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
