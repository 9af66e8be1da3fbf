"""The currencies that a workbook shows. They are in its number formats, not in its values."""

import html
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

_STYLED_VALUE = re.compile(rb'<c r="([A-Z]+)\d+" s="(\d+)"[^<>]*(?<!/)>')
# [$€-407] gives a sign and a locale, and [$-407] a locale alone.
_CURRENCY = re.compile(r'\[\$([^\]-]+)|((?<!\[)[$€£¥₹₩])|"\s?([A-Z]{3})\s?"')


def mixed_currencies(members: Mapping[str, bytes]) -> Iterator[tuple[str, list[str]]]:
    """The letters and the currencies of each column that shows several, from the unpacked files."""
    by_style = _currencies_by_style(members.get("xl/styles.xml", b"").decode(errors="replace"))
    if len(set(by_style.values())) < 2:
        return
    for content in members.values():
        columns: dict[bytes, set[str]] = defaultdict(set)
        for cell in _STYLED_VALUE.finditer(content):
            if currency := by_style.get(cell[2].decode()):
                columns[cell[1]].add(currency)
        yield from ((key.decode(), sorted(each)) for key, each in columns.items() if len(each) > 1)


def _currencies_by_style(styles: str) -> dict[str, str]:
    by_format = {}
    for tag in re.findall(r"<numFmt [^<>]*", styles):
        if shown := _CURRENCY.search(html.unescape(_attribute(tag, "formatCode"))):
            by_format[_attribute(tag, "numFmtId")] = "".join(shown.groups(""))
    tags = re.findall(r"<xf\b[^<>]*", styles.partition("<cellXfs")[2])
    formats = (_attribute(tag, "numFmtId") for tag in tags)
    return {str(style): by_format[key] for style, key in enumerate(formats) if key in by_format}


def _attribute(tag: str, name: str) -> str:
    return tag.partition(f' {name}="')[2].partition('"')[0]
