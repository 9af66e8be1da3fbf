"""Saying so when a file is of another kind than the one that was asked for."""

import re
from typing import Any

from clearing.contracts.market import Market
from clearing.contracts.settlement import Settlement
from clearing.errors import InputError

_WORKBOOK_MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# A first line of titles: no JSON bracket, and a separator.
_TITLES = re.compile(rb"[^\[{\n]*[,;\t][^\[{\n]*\n")
_MEND: dict[type[Market | Settlement], str] = {
    Market: "Build a market from it with: stargs market --tasks FILE ...",
    Settlement: "Give the file that stargs clear -o wrote",
}


def check_not_swapped(wanted: type[Market | Settlement], values: Any) -> None:
    other = "settlement" if wanted is Market else "market"
    if isinstance(values, dict) and str(values.get("format")).startswith(f"stargs.{other}/"):
        raise InputError(
            f"is a {other}, not a {wanted.__name__.lower()}. "
            "Where both are needed, the market comes first"
        )


def hint(wanted: type[Market | Settlement], data: bytes) -> str | None:
    """For data that could not be decoded: that it is a spreadsheet, if it looks like one."""
    is_msgpack = data[:1] >= b"\x80" and data[:1] not in b"\xef\xfe\xff"  # or a byte-order mark
    if data.startswith(_WORKBOOK_MAGIC) or (not is_msgpack and _TITLES.match(data[:4096])):
        return f"looks like a spreadsheet, not a {wanted.__name__.lower()}. {_MEND[wanted]}"
    return None
