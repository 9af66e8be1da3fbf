"""Files that list objects with named fields: JSON, XML, and lines of KEYWORD = value."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

from clearing.documents.decoding import decode
from clearing.errors import InputError, quoted
from stargs.inputs.files.encodings import UNREADABLE
from stargs.inputs.files.source import MAX_FILE_BYTES, Source

_KEYWORD_LINE = re.compile(r"([A-Za-z_0-9]+)\s*=(.*)")
_REMARK = re.compile(r"COMMENT|META_|[#;]|```", re.IGNORECASE)
_UNIT = re.compile(r"(?<=[\d.])\s*\[[^\[\]]*\]$")


class Record(NamedTuple):
    place: str
    fields: list[tuple[str, object]]


def read_json(source: Source) -> Any:
    text = source.text
    try:
        return decode(text.encode(), MAX_FILE_BYTES)
    except InputError as error:
        mend = ". Save the file as UTF-8, or pass --encoding" if UNREADABLE in text else ""
        source.refuse(f"{error}{mend}", type(error))


def json_records(source: Source, document: Any) -> Iterator[Record]:
    """The objects of a list, of the one list of objects that a reply wraps, or a lone object."""
    if isinstance(document, dict):
        document = _wrapped_list(source, document)
    for number, item in enumerate(document, 1):
        if item is None:
            source.warn(f"object {number} is null, and is left out")
        elif isinstance(item, dict):
            yield Record(f"object {number}", list(item.items()))
        else:
            source.refuse(f"item {number} is not an object with named fields")


def _wrapped_list(source: Source, document: dict[str, Any]) -> list[Any]:
    lists = [
        key
        for key, value in document.items()
        if isinstance(value, list) and all(isinstance(item, dict | None) for item in value)
    ]
    lists = [key for key in lists if document[key]] or lists
    # An object with many fields of its own is a record, whatever lists it holds.
    plain = sum(isinstance(value, str | int) for value in document.values())
    if len(lists) != 1 or plain > 4:
        return [document]
    source.unread.add_titles(key for key in document if key not in lists and document[key])
    return list(document[lists[0]])


def xml_records(source: Source, tag: str) -> Iterator[Record]:
    if "<!ENTITY" in source.text:
        source.refuse("declares XML entities, which such a file never needs")
    try:
        root = ElementTree.fromstring(source.text.lstrip())
    except ElementTree.ParseError as error:
        source.refuse(f"is not valid XML ({error})")
    for number, element in enumerate(root.iterfind(f".//{{*}}{tag}"), 1):
        fields = [(field.tag.rpartition("}")[2], field.text) for field in element.iter()]
        yield Record(f"{tag} {number}", [*fields])


def has_keyword(source: Source, keyword: str) -> bool:
    return bool(re.search(rf"(?im)^[ \t]*({keyword})[ \t]*=", source.text))


def keyword_records(source: Source) -> Iterator[Record]:
    """A record ends at a [heading], or where one of its keywords comes again."""
    place = ""
    fields: dict[str, object] = {}
    for number, line in enumerate(map(str.strip, source.text.split("\n")), 1):
        if not line or _REMARK.match(line):
            continue
        pair = _KEYWORD_LINE.fullmatch(line)
        is_heading = line.startswith("[") and line.endswith("]")
        if fields and (is_heading or (pair and pair[1].upper() in fields)):
            yield Record(place, list(fields.items()))
            fields = {}
        if pair:
            key, value = pair[1].upper(), pair[2]
            place = place if fields else f"entry at line {number}"
            fields[key] = value if key.endswith("NAME") else _UNIT.sub("", value)
        elif not is_heading:
            source.add_fault(f"line {number}", f"{quoted(line)} is not KEYWORD = value")
    if fields:
        yield Record(place, list(fields.items()))
