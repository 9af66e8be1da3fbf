"""The JSON in a source."""

from typing import Any

from clearing.decoding import decode
from clearing.errors import InputError
from clearing.readers.source import MAX_FILE_BYTES, Source


def read_json(source: Source) -> Any:
    text = source.text
    try:
        return decode(text.encode(), MAX_FILE_BYTES)
    except InputError as error:
        raise type(error)(f"{source.name}: {error}") from None
