"""Rows in aligned columns. Nothing is ever cut short, since ids are copied from them."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal

from clearing.errors import printable


def print_rows(titles: Sequence[str], rows: Iterable[Sequence[object]], if_none: str) -> None:
    lines = [list(titles), *([shown(value) for value in row] for row in rows)]
    if len(lines) == 1:
        print(if_none)
        return
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def shown(value: object) -> str:
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%dT%H:%M:%SZ}"
    if isinstance(value, Decimal):
        return f"{value:f}"
    return "" if value is None else printable(str(value))
