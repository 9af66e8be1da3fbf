"""The columns that a table should have, and finding them among its titles."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

from clearing.errors import quoted

DEGREES = "deg|degs|degree|degrees"
MBPS = "mbps|mbits|mbitps|mbitpers"
GMAT_DAYS = ("utcmjd", "utcmodjulian")
_SIGNS = str.maketrans(
    {"$": "usd", "€": "eur", "£": "gbp", "¥": "jpy", "°": "deg", "%": "percent", "#": "number"}
)
OTHER_UNITS = "km|ft|feet|rad|radians|percent|pct|[kmt]i?b|gib|gbits?|bytes|[kg]?bps|mbs|mhz|local"


class Column(NamedTuple):
    """A column. `titles` (best first) and `unit` are patterns for text as `title_key` leaves it."""

    name: str
    titles: tuple[str, ...]
    kind: Literal["name", "number", "time"] = "name"
    unit: str = ""
    required: bool = True
    # Whether the title must give the unit, because people use several.
    needs_unit: bool = False

    def optional(self) -> "Column":
        return self._replace(required=False)


def time_column(name: str, *titles: str) -> Column:
    scales = "|".join(("utc|utcg|utcgregorian|gmt|z|iso|iso8601|isoyd", *GMAT_DAYS))
    unit = f"(date)?(time)?({scales})?"
    return Column(name, titles, "time", unit)


SATELLITE = Column(
    "satellite",
    ("satellite", "(satellite|sat|spacecraft|sc)(name)?", "(satellite|sat|norad)(cat)?(id)?"),
)
STATION = Column("station", ("station", "((ground)?station|gs|site|facility|observer)(id|name)?"))
START = time_column("start", "start", "begin|aos|from")
END = time_column("end", "end|stop", "los|to|until")
BANDWIDTH = Column(
    "bandwidth_mbps",
    ("bandwidth", "(data|downlink)?rate|capacity"),
    "number",
    MBPS,
    required=False,
    needs_unit=True,
)


@lru_cache(maxsize=2**12)
def title_key(title: str) -> str:
    """A title without its case, spacing and punctuation."""
    # Only case tells bits from bytes, so the spellings that show it are settled first.
    title = title.replace("Mb/s", "Mbps").replace("MBps", "MB/s")
    folded = unicodedata.normalize("NFKC", title[:100]).casefold().lstrip("# ") or title[:100]
    return re.sub(r"[\W_]", "", folded.translate(_SIGNS))


def candidates(titles: Sequence[str], column: Column) -> list[int]:
    """The positions of the titles that name a column best."""
    unit = f"(in)?({column.unit})" if column.needs_unit else f"((in)?({column.unit}))?"
    for pattern in column.titles:
        if found := _matching(titles, f"({pattern}){unit}"):
            return found
    return []


def in_other_unit(titles: Sequence[str], column: Column) -> list[int]:
    """The positions of titles that name a column, but in a unit that it does not take."""
    if column.kind == "name":
        return []
    pattern = "|".join(column.titles)
    stems = [re.sub(r"[(\[].*", "", title, flags=re.DOTALL) for title in titles]
    return _matching(stems, f"({pattern})(time)?") or _matching(
        titles, f"({pattern})(in)?({OTHER_UNITS})"
    )


def locate(titles: Sequence[str], columns: Sequence[Column]) -> dict[str, int]:
    """Each column's position, by its name. Raises ValueError rather than guess."""
    positions = {}
    for column in columns:
        found = candidates(titles, column)
        if len(found) > 1:
            both = " and ".join(quoted(titles[position]) for position in found[:2])
            joined = ", or put a date and its time in one column" * (column.kind == "time")
            raise ValueError(f"the columns {both} could each be {column.name}. Rename one{joined}")
        if found:
            positions[column.name] = found[0]
    for column in columns:
        if column.name in positions:
            continue
        for position in set(in_other_unit(titles, column)) - set(positions.values()):
            wanted = "give dates in UTC" if column.kind == "time" else "name the expected unit"
            raise ValueError(
                f"the title {quoted(titles[position])} does not {wanted}. "
                f'Convert the column if need be, and call it "{column.name}"'
            )
    if missing := [f'"{c.name}"' for c in columns if c.required and c.name not in positions]:
        shown = ", ".join(quoted(title, 30) for title in [*filter(None, titles)][:20])
        raise ValueError(f"no column {' or '.join(missing)} among {shown}")
    return positions


def _matching(titles: Sequence[str], pattern: str) -> list[int]:
    matches = re.compile(pattern).fullmatch
    return [position for position, title in enumerate(titles) if matches(title_key(title))]
