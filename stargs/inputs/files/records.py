"""Objects with named fields, and those of XML and of lines of KEYWORD = value."""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

from clearing.errors import quoted
from stargs.inputs.files.source import Source
from stargs.inputs.values.units import OTHER_UNITS

_KEYWORD_LINE = re.compile(r"([A-Za-z_0-9]+)\s*=(.*)")
_REMARK = re.compile(r"COMMENT|META_|[#;]|```", re.IGNORECASE)
# In a file with [headings], a value may have quotes around it and a comment after it.
_DRESSED = re.compile(r"""\s*(["']?)(.*?)\1\s*(?:\s[#;]\s.*)?""")
_UNIT = re.compile(r"(?<=[\d.])\s*\[([^\[\]]*)\]$")


class Record(NamedTuple):
    place: str
    fields: list[tuple[str, object]]


def xml_records(source: Source, tag: str) -> Iterator[Record]:
    if "<!ENTITY" in source.text:
        source.refuse("declares XML entities, which such a file never needs")
    try:
        root = ElementTree.fromstring(source.text.lstrip())
    except ElementTree.ParseError as error:
        source.refuse(f"is not valid XML ({error})")
    for number, element in enumerate(root.iterfind(f".//{{*}}{tag}"), 1):
        fields = (
            (field.tag.rpartition("}")[2], (field.text or "") + _if_other(field.get("units", "")))
            for field in element.iter()
        )
        yield Record(f"{tag} {number}", [*fields])


def has_keyword(source: Source, keyword: str) -> bool:
    return bool(re.search(rf"(?im)^[ \t]*({keyword})[ \t]*=", source.text))


def keyword_records(source: Source) -> Iterator[Record]:
    """A record ends at a [heading], or where one of its keywords comes again."""
    place, has_headings = "", False
    fields: dict[str, object] = {}
    for number, line in enumerate(map(str.strip, source.text.split("\n")), 1):
        if not line or _REMARK.match(line):
            continue
        pair = _KEYWORD_LINE.fullmatch(line)
        is_heading = line.startswith("[") and line.endswith("]")
        has_headings |= is_heading
        if fields and (is_heading or (pair and pair[1].upper() in fields)):
            yield Record(place, list(fields.items()))
            fields = {}
        if pair:
            key, value = pair[1].upper(), pair[2]
            if has_headings and (dressed := _DRESSED.fullmatch(value[:1000])):
                value = dressed[2]
            place = place if fields else f"entry at line {number}"
            is_name = key.endswith("NAME")
            fields[key] = value if is_name else _UNIT.sub(lambda unit: _if_other(unit[1]), value)
        elif not is_heading:
            source.add_fault(f"line {number}", f"{quoted(line)} is not KEYWORD = value")
    if fields:
        yield Record(place, list(fields.items()))


def _if_other(unit: str) -> str:
    """A unit that no column takes stays beside its number, which is then refused."""
    return f" {unit}" if re.fullmatch(OTHER_UNITS, unit.lower()) else ""
