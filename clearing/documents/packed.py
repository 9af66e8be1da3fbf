"""A checked market as bytes that open without being checked again, to hand to another process.

This is no format for keeping: its layout goes with the engine's version.
"""

from decimal import Decimal
from typing import Any

import msgpack
import numpy as np

from clearing.contracts.columns import Coded, LinkColumns, MarketColumns, TaskColumns
from clearing.contracts.document import field_adapter
from clearing.contracts.market import Market
from clearing.contracts.runs import LinkRuns

_DECIMALS, _INTEGERS = 0, 1  # msgpack's extension codes
_INTEGER = np.dtype("<i8")


def pack_market(market: Market) -> bytes:
    heading = {
        name: field_adapter(type(market), name).dump_python(getattr(market, name), mode="json")
        for name in type(market).model_fields
        if name not in ("links", "tasks")
    }
    tables = (list(map(_joined, table)) for table in (market.columns.links, market.columns.tasks))
    return bytes(msgpack.packb((heading, *tables), default=_packed))


def unpack_market(data: bytes) -> Market:
    heading, links, tasks = msgpack.unpackb(data, ext_hook=_unpacked)
    *ends, windows, profile, share = links
    ids, satellite, arrival, deadline, *others = tasks
    link_columns = [*map(Coded._make, ends), LinkRuns(*windows), LinkRuns(*profile), Coded(*share)]
    task_columns = [ids, Coded(*satellite), arrival, deadline, *map(Coded._make, others)]
    columns = MarketColumns(LinkColumns._make(link_columns), TaskColumns._make(task_columns))
    return Market.from_columns(heading, columns)


def _joined(column: Any) -> Any:
    """Decimals travel as one text, since a value each would take most of the time."""
    if isinstance(column, Coded) and column.values and isinstance(column.values[0], Decimal):
        return msgpack.ExtType(_DECIMALS, " ".join(map(str, column.values)).encode()), column.codes
    return column


def _packed(integers: Any) -> Any:
    return msgpack.ExtType(_INTEGERS, integers.astype(_INTEGER).tobytes())


def _unpacked(code: int, data: bytes) -> Any:
    if code == _DECIMALS:
        return list(map(Decimal, data.decode().split()))
    return np.frombuffer(data, _INTEGER).copy()
