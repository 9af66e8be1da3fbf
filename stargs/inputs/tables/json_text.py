"""The JSON in a source."""

from typing import Any

from clearing.documents.decoding import decode
from clearing.errors import InputError
from stargs.inputs.tables.encodings import UNREADABLE
from stargs.inputs.tables.source import MAX_FILE_BYTES, Source


def read_json(source: Source) -> Any:
    text = source.text
    try:
        return decode(text.encode(), MAX_FILE_BYTES)
    except InputError as error:
        mend = ". Save the file as UTF-8, or pass --encoding" if UNREADABLE in text else ""
        raise type(error)(f"{source.name}: {error}{mend}") from None
