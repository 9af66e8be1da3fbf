"""The columns that a table should have, and which of them each title stands for."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import PurePath
from typing import Literal, NamedTuple

from stargs.inputs.files.source import IGNORE, Meaning, Source
from stargs.inputs.values.units import DURATIONS, MBPS, OTHER_DURATIONS, OTHER_UNITS, SECONDS

GMAT_DAYS = ("utcmjd", "utcmodjulian")

_SCALES = "|".join(("utc|utcg|utcgregorian|gmt|z|iso|iso8601|isoyd|isoymd", *GMAT_DAYS))
# A title may spell out how its dates are written: Start (DD/MM/YYYY hh:mm).
_LAYOUT = "(y{2,4}(mm|mon)dd|yyyyddd|(dd(mmm?|mon)|mmdd)y{2,4})?(t?hhmm(s+f*)?z?)?"
TIME_UNIT = f"(date)?(time)?({_SCALES})?{_LAYOUT}(utc)?"


class Column(NamedTuple):
    """A column. `titles` (best first) and `unit` are patterns for text as `title_key` leaves it."""

    name: str
    titles: tuple[str, ...]
    kind: Literal["name", "number", "time"] = "name"
    unit: str = ""
    required: bool = True
    # Whether the title must give the unit, because people use several.
    needs_unit: bool = False
    # Whether only one tool writes it, so that it is not worth suggesting for an unread title.
    is_niche: bool = False
    # What its name does not say, for a user who is to pick the title that stands for it.
    meaning: str = ""
    # The name of another column that will do in place of a required one.
    alternative: str = ""

    def optional(self) -> "Column":
        return self._replace(required=False)


def duration_column(name: str, *titles: str) -> Column:
    """A length of time, in whichever unit its title or its cell gives."""
    return Column(name, titles, "number", DURATIONS, required=False)


def time_column(name: str, *titles: str) -> Column:
    return Column(name, titles, "time", TIME_UNIT)


_CRAFT = "(satellite|sat|spacecraft|sc)"
_SITE = "((ground)?station|gs|site|facility|observer)"

SATELLITE = Column(
    "satellite",
    ("satellite", _CRAFT, f"{_CRAFT}name", f"{_CRAFT}id", "(satellite|sat|norad)(cat)?(id)?"),
)
# AWS Ground Station knows a satellite only by its Amazon resource name.
SATELLITE_OR_ARN = SATELLITE._replace(titles=(*SATELLITE.titles, "satellitearn"))
STATION = Column("station", ("station", f"{_SITE}id", _SITE, f"{_SITE}name"))
START = time_column("start", "start", "begin|aos|from")
END = time_column("end", "end|stop", "los|to|until")
# The day of a row whose times give none.
DATE = time_column("date", "(pass|contact)?(date|day)").optional()
BANDWIDTH = Column(
    "bandwidth_mbps",
    ("bandwidth", "(data|downlink)?rate|capacity"),
    "number",
    MBPS,
    required=False,
    needs_unit=True,
)


_SIGNS = str.maketrans(
    {"$": "usd", "€": "eur", "£": "gbp", "¥": "jpy", "₹": "inr", "₩": "krw"}
    | {"°": "deg", "%": "percent", "#": "number"}
)
_DISPLACED = "displaced"


@lru_cache(maxsize=2**12)
def title_key(title: str) -> str:
    """A title without its case, spacing and punctuation."""
    # Only case tells bits from bytes, so the spellings that show it are settled first.
    title = title.replace("Mb/s", "Mbps").replace("MBps", "MB/s")
    folded = unicodedata.normalize("NFKC", title[:100]).casefold().lstrip("# ") or title[:100]
    return re.sub(r"[\W_]", "", folded.translate(_SIGNS))


def matching(titles: Sequence[str], pattern: str) -> list[int]:
    matches = re.compile(pattern).fullmatch
    return [position for position, title in enumerate(titles) if matches(title_key(title))]


def candidates(titles: Sequence[str], column: Column) -> list[int]:
    """The positions of the titles that name a column best."""
    keys = [*map(title_key, titles)]
    for pattern in _title_patterns(column):
        if any(map(pattern.fullmatch, keys)):
            return [position for position, key in enumerate(keys) if pattern.fullmatch(key)]
    return []


@cache
def _title_patterns(column: Column) -> list[re.Pattern[str]]:
    unit = f"(in)?({column.unit})" if column.needs_unit else f"((in)?({column.unit}))?"
    return [re.compile(f"({pattern}){unit}") for pattern in column.titles]


def in_other_unit(titles: Sequence[str], column: Column) -> list[int]:
    """The positions of titles that name a column, but in a unit that it does not take."""
    if column.kind == "name":
        return []
    pattern = "|".join(column.titles)
    stems = [re.sub(r"[(\[].*", "", title, flags=re.DOTALL) for title in titles]
    return matching(stems, f"({pattern})(time)?") or matching(
        titles, f"({pattern})(in)?({other_units(column)})"
    )


def other_units(column: Column) -> str:
    is_duration = column.unit in (SECONDS, DURATIONS)
    return f"{OTHER_UNITS}|{OTHER_DURATIONS}" if is_duration else OTHER_UNITS


def shown_title(titles: Sequence[str], position: int) -> str:
    return (titles[position] if position < len(titles) else "") or f"column {position + 1}"


def answers(source: Source, title: str, columns: Sequence[Column]) -> dict[Meaning, str]:
    """What `--column` says of a title, each with the name of one of these columns or `IGNORE`."""
    keys = (title_key(title) or title, title_key(f"{PurePath(source.name).name}:{title}"))
    dated = [*columns, *[DATE] * any(column.kind == "time" for column in columns)]
    found = {}
    for meaning in source.reading.meanings:
        if (title_key(meaning.title) or meaning.title) in keys:
            names = [column.name for column in dated if candidates([meaning.name], column)]
            if names or meaning.name == IGNORE:
                found[meaning] = names[0] if names else IGNORE
    return found


def retitled(source: Source, titles: list[str], columns: Sequence[Column]) -> list[str]:
    """The titles as `--column` has them. An answer displaces another title for the same column."""
    if not source.reading.meanings:
        return titles
    given = {
        position: name
        for position in range(len(titles))
        for name in answers(source, shown_title(titles, position), columns).values()
    }
    meant = [given.get(position, title) for position, title in enumerate(titles)]
    for column in (column for column in columns if column.name in given.values()):
        for position in set(candidates(meant, column)) - set(given):
            # A time of day still needs the date beside it.
            if not (column.kind == "time" and is_date(meant[position])):
                meant[position] = _DISPLACED
    return meant


def is_date(title: str) -> bool:
    return "date" in title_key(title) and "time" not in title_key(title)
