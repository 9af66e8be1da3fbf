"""From the bytes of a JSON, gzipped JSON or msgpack document to plain values, within limits."""

import gzip
import io
import json
import re
import sys
import zlib
from decimal import Decimal, InvalidOperation
from functools import cache, partial
from typing import Any

import msgpack

from clearing.contracts import limits
from clearing.errors import InputError, LimitError, quoted

GZIP_MAGIC = b"\x1f\x8b"
_MSGPACK_MAP_BYTES = frozenset((*range(0x80, 0x90), 0xDE, 0xDF))
_NOT_PUNCTUATION = bytes(set(range(256)) - set(b'"[]{}:'))


def unwrap(data: bytes, most_bytes: int) -> bytes:
    """A document without its gzip, if it has any."""
    if data.startswith(GZIP_MAGIC):
        data = _gunzip(data, most_bytes)
    if len(data) > most_bytes:
        raise LimitError(f"larger than the limit of {most_bytes // 2**20} MiB (uncompressed)")
    if not data or data.isspace():
        raise InputError("is empty")
    return data


def decode(data: bytes, most_bytes: int, most_fields: int = sys.maxsize) -> Any:
    """Decode by content, never by a file's name. JSON fractions become exact decimals."""
    data = unwrap(data, most_bytes)
    decoder = _decode_msgpack if data[0] in _MSGPACK_MAP_BYTES else _decode_json
    return decoder(data, most_fields)


def is_utf8_object(data: bytes) -> bool:
    """Whether this looks like a JSON object in UTF-8, with no byte-order mark."""
    return data[:64].lstrip().startswith(b"{") and json.detect_encoding(data) == "utf-8"


def _gunzip(data: bytes, most_bytes: int) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            return stream.read(most_bytes + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data is damaged or cut short ({error})") from None


def _checked_object(most_fields: int, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Parsers keep the last of two equal keys, which would drop a bid without a word."""
    if len(pairs) > most_fields:
        raise LimitError(f"one object has more than the limit of {most_fields:,} fields")
    fields = dict(pairs)
    if len(fields) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                row = f"the row with id {quoted(fields['id'])}" if "id" in fields else "one object"
                raise InputError(f"the field {quoted(key)} is repeated in {row}")
            seen.add(key)
    return fields


def _decode_json(data: bytes, most_fields: int) -> Any:
    encoding = json.detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(
            f"byte {error.start} is not {error.encoding.upper()} text. "
            "Expected JSON (save it as UTF-8), gzipped JSON or msgpack"
        ) from None
    survey(data if encoding.startswith("utf-8") else text.encode())
    try:
        return json.loads(
            text,
            parse_float=cache(Decimal),  # sizes and bids repeat
            parse_constant=Decimal,
            object_pairs_hook=partial(_checked_object, most_fields),
        )
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON ({error.msg.removesuffix(' at')})") from None
    except InputError:
        raise
    except RecursionError:
        raise _too_deep() from None
    except (ValueError, InvalidOperation):
        raise LimitError(
            f"a number has far more than the limit of {limits.MAX_WHOLE_DIGITS} digits"
        ) from None


def survey(utf8: bytes) -> int:
    """Bound JSON's lists and objects before a parser builds any, and count the objects' fields."""
    if b"\\" in utf8:
        utf8 = utf8.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = utf8.translate(None, _NOT_PUNCTUATION)
    outside_strings = re.sub(rb'"[^"]*"?', b"", marks.replace(b'""', b""))
    brackets = outside_strings.translate(bytes.maketrans(b"{}", b"[]"), b":")
    if brackets.count(b"[") > limits.MAX_LISTS_AND_OBJECTS:
        raise _too_many()
    for _ in range(limits.MAX_NESTING):
        brackets = brackets.replace(b"[]", b"")
    if b"[]" in brackets:
        raise _too_deep()
    return outside_strings.count(b":")


def _decode_msgpack(data: bytes, most_fields: int) -> Any:
    containers = 0

    def counted(container: Any) -> Any:
        nonlocal containers
        containers += 1
        if containers > limits.MAX_LISTS_AND_OBJECTS:
            raise _too_many()
        return container

    try:
        return msgpack.unpackb(
            data,
            timestamp=3,  # as datetime
            list_hook=counted,
            object_pairs_hook=lambda pairs: counted(_checked_object(most_fields, list(pairs))),
        )
    except InputError:
        raise
    except msgpack.StackError:
        raise _too_deep() from None
    except (ValueError, OverflowError, msgpack.UnpackException) as error:
        cause = str(error) or type(error).__name__
        raise InputError(f"not valid msgpack ({cause})") from None


def _too_deep() -> LimitError:
    return LimitError(f"lists and objects nest deeper than the limit of {limits.MAX_NESTING}")


def _too_many() -> LimitError:
    return LimitError(f"more than the limit of {limits.MAX_LISTS_AND_OBJECTS:,} lists and objects")
