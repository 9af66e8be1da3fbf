"""Markets and settlements to bytes and files."""

import gzip
import os
from pathlib import Path
from typing import Any

import msgpack
import pydantic_core

from clearing.contracts.market import Market
from clearing.contracts.plan import Plan
from clearing.contracts.settlement import Settlement
from clearing.documents.files import write_atomically


def to_json(document: Market | Settlement | Plan) -> bytes:
    """The bytes of a document, the same from the command line and from the service."""
    if isinstance(document, Settlement | Plan):
        return pydantic_core.to_json(_plain(document)) + b"\n"
    return document.model_dump_json().encode() + b"\n"


def write(document: Market | Settlement | Plan, path: str | os.PathLike[str]) -> None:
    """Write a market or a settlement atomically: JSON, unless the name ends in .gz or .msgpack."""
    name = Path(path).name.lower()
    is_msgpack = name.removesuffix(".gz").endswith(".msgpack")
    data = msgpack.packb(_plain(document)) if is_msgpack else to_json(document)
    if name.endswith(".gz"):
        data = gzip.compress(data, compresslevel=6, mtime=0)
    write_atomically(path, data)


def _plain(document: Market | Settlement | Plan) -> dict[str, Any]:
    if isinstance(document, Settlement):
        names = [name for name in type(document).model_fields if name != "customers"]
        return {
            name: document.plain(name) for name in names + ["customers"] * bool(document.customers)
        }
    if isinstance(document, Plan):
        fields = document.model_dump(mode="json", exclude={"settlement"})
        fields["settlement"] = _plain(document.settlement)
        return {field: fields[field] for field in Plan.model_fields}
    return document.model_dump(mode="json")
