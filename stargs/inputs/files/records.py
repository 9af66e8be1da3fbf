"""Objects with named fields: those of XML, of lines of KEYWORD = value, and of JSON."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

from clearing.documents.decoding import decode
from clearing.errors import NO_HINT, Hint, InputError, quoted
from stargs.inputs.files.encodings import OTHER_ENCODING, UNREADABLE
from stargs.inputs.files.source import JSON_REMARK, MAX_FILE_BYTES, Source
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


# The titles for the key under which an entry stands, and for an entry that is only a list of texts.
KEY, TEXTS = "key", "texts"

IsRow = Callable[[list[str]], bool]  # whether an object with these fields could be an entry

_NOTHING: tuple[object, ...] = (None, "", [])


def read_json(source: Source) -> Any:
    """A file with an object on each line is a list of them."""
    text = re.sub(rf"(?m)^[ \t]*{JSON_REMARK}", "", source.text)
    lines = text.strip().split("\n")
    if len(lines) > 1 and all(line[:1] + line.rstrip()[-1:] == "{}" for line in lines):
        text = "[" + ",\n".join(lines) + "]"
    try:
        return decode(text.encode(), MAX_FILE_BYTES)
    except InputError as error:
        hint = OTHER_ENCODING if UNREADABLE in text else NO_HINT
        source.refuse(str(error), type(error), hint=hint)


def flattened(item: dict[str, Any], path: str = "") -> Iterator[tuple[str, Any]]:
    """An object's fields. Those of an inner object go by their path: `location.lat`."""
    for key, value in item.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{path}{key}.")
        else:
            yield path + key, value


def filled(fields: dict[str, Any]) -> dict[str, Any]:
    """By path, the fields that hold something."""
    return {path: value for path, value in flattened(fields) if value not in _NOTHING}


def json_records(source: Source, document: Any, is_row: IsRow | None = None) -> Iterator[Record]:
    """The entries of a list, of a reply that wraps one, or of an object that has them by key."""
    entries = _entries(source, document, is_row) if isinstance(document, dict) else document
    for number, entry in enumerate(entries, 1):
        if entry is not None and not _is_entry(entry):
            hint = Hint("write a list of objects, or save it as CSV with a row of titles")
            source.refuse(f"item {number} is not an object with named fields", hint=hint)
        fields = [] if entry is None else list(flattened(_as_object(entry)))
        if any(value not in _NOTHING for _, value in fields):
            yield Record(f"object {number}", fields)
        else:
            source.warn(f"object {number} is empty, and is left out")


def _entries(source: Source, document: dict[str, Any], is_row: IsRow | None) -> list[Any]:
    fields = dict(flattened(document))
    lists = [
        path
        for path, value in fields.items()
        if isinstance(value, list) and all(isinstance(item, dict | None) for item in value)
    ]
    lists = [path for path in lists if fields[path]] or lists
    # An object with many fields of its own is an entry, whatever lists it holds, if it can be one.
    is_small = sum(isinstance(value, str | int) for value in document.values()) <= 4
    if len(lists) == 1 and (is_small or (is_row and not is_row(list(fields)))):
        source.add_outer(
            {path: each for path, each in filled(document).items() if path not in lists}
        )
        return list(fields[lists[0]])
    if len(document) == 1 and isinstance(inner := next(iter(document.values())), dict):
        document = inner if _is_keyed(inner) else document
    if _is_keyed(document):
        return [entry and {KEY: key} | _as_object(entry) for key, entry in document.items()]
    return [document]


def _is_keyed(document: dict[str, Any]) -> bool:
    """Whether the values are entries of one kind, and not the parts of a single entry."""
    entries = [entry for entry in document.values() if entry is not None]
    if not (entries and all(map(_is_entry, entries))):
        return False
    return bool(set.intersection(*(set(_as_object(entry)) for entry in entries)))


def _is_entry(value: Any) -> bool:
    is_texts = isinstance(value, list) and all(isinstance(item, str) for item in value)
    return is_texts or isinstance(value, dict)


def _as_object(entry: Any) -> dict[str, Any]:
    return entry if isinstance(entry, dict) else {TEXTS: entry}
