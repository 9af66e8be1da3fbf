"""Reading documents, and packing markets, many times as fast as with an object for each row.

The shapes are made from the contract's fields. Each distinct value of a market goes through the
contract's own type, and a settlement's values must be spelled just as the product writes them. No
error is worded here: a document with a fault, or in a rare spelling, gives None, and is left to
the contract.
"""

import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cache
from itertools import chain, repeat
from operator import attrgetter, is_, itemgetter
from typing import Annotated, Any, get_args, get_origin

import msgpack
import msgspec
import numpy as np
from msgspec import UNSET, Meta
from pydantic import TypeAdapter

from clearing.contracts import limits
from clearing.contracts.columns import (
    Coded,
    Integers,
    LinkColumns,
    LinkRuns,
    MarketColumns,
    TaskColumns,
    bounds_of,
)
from clearing.contracts.consistency import check_row_counts
from clearing.contracts.fields import (
    ROWS,
    AntennaNumber,
    Count,
    Id,
    Money,
    Record,
    Slot,
    field_adapter,
    field_type,
)
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.rows import AntennaLink, ProfileRun, Task, Window
from clearing.contracts.settlement import AntennaSettlement, Reason, Settlement


def _shape(model: type[Record], tag: str | None = None, /, **types: Any) -> Any:
    """A light object with the model's fields. One that was left out is UNSET.

    With a `tag`, it is the shape of only the documents whose `format` is that.
    """
    fields = [
        (name, types.get(name, Any), msgspec.NODEFAULT if field.is_required() else UNSET)
        for name, field in model.model_fields.items()
        if not (tag and name == "format")
    ]
    options: dict[str, Any] = {"kw_only": True, "forbid_unknown_fields": True, "gc": False}
    return msgspec.defstruct(model.__name__, fields, tag=tag, tag_field=tag and "format", **options)


def _market_shape(profile_run: Any) -> Any:
    runs: dict[str, Any] = {"windows": list[tuple[int, int]], "profile": list[profile_run]}
    link = _shape(AntennaLink, satellite=str, station=str, **runs)
    task = _shape(Task, id=str, satellite=str, arrival=int, deadline=int, stations=tuple[str, ...])
    return _shape(AntennaMarket, links=list[link], tasks=list[task])  # type: ignore[valid-type]


_PROFILE_RUN = tuple[int, int, Any]
_MARKET = _market_shape(_PROFILE_RUN)
# Most runs of a profile recur on other links, so they stay text until their repeats are known.
_MARKET_IN_JSON = _market_shape(msgspec.Raw)
_LONG_LISTS = ("contacts", "winners", "losers")
_FAULTS = (ValueError, TypeError, ArithmeticError)
_DECIMALS, _INTEGERS, _ZEROS = 0, 1, 2  # msgpack's extension codes
_INTEGER = np.dtype("<i8")


def market_from_json(utf8: bytes, fields_written: int) -> Market | None:
    """`fields_written` counts the text's keys, because the parser passes over a repeated one."""
    # As text, even a flood of bare numbers in the place of runs would get an object each.
    is_flood = utf8.count(b",") > 2 * limits.MAX_LISTS_AND_OBJECTS
    try:
        market, fields_read = _market(_decoded(_MARKET if is_flood else _MARKET_IN_JSON, utf8))
    except _FAULTS:
        return None
    return market if fields_read == fields_written else None


def market_from_values(values: Any) -> Market | None:
    try:
        return _market(msgspec.convert(values, _MARKET))[0]
    except _FAULTS:
        return None


def _decoded(shape: Any, utf8: bytes) -> Any:
    return msgspec.json.Decoder(shape, float_hook=cache(Decimal)).decode(utf8)


def _market(shape: Any) -> tuple[Market, int]:
    """Also counts the fields that were read."""
    values = {name: v for name, v in msgspec.structs.asdict(shape).items() if v is not UNSET}
    check_row_counts(values)
    links, tasks = _Table(AntennaLink, values.pop("links")), _Table(Task, values.pop("tasks"))
    fields = _count_fields(values) + len((links, tasks))
    kind = Market.class_for(values)
    columns = MarketColumns(_links(links, kind is AntennaMarket), _tasks(tasks))
    market = kind.from_columns(values, columns)
    market.check_rows_agree()
    return market, fields + links.fields + tasks.fields


class _Table:
    """One list of rows. `fields` counts those that its columns have given so far."""

    def __init__(self, model: type[Record], rows: list[Any]) -> None:
        self._model, self._rows, self.fields = model, rows, 0

    def raw(self, name: str) -> list[Any]:
        column = list(map(attrgetter(name), self._rows))
        is_required = self._model.model_fields[name].is_required()
        self.fields += len(column) - (0 if is_required else column.count(UNSET))
        return column

    def unique(self, name: str) -> list[Any]:
        return _checked(field_type(self._model, name), self.raw(name))

    def slots(self, name: str) -> Integers:
        return _slots(field_type(self._model, name), self.raw(name))

    def coded(self, name: str) -> Coded[Any]:
        default = self._model.model_fields[name].default
        column = list(map(attrgetter(name), self._rows))
        if column and column[0] is UNSET and all(map(is_, column, repeat(UNSET))):
            return Coded([default], np.zeros(len(column), np.int64))
        coded = _coded(field_type(self._model, name), column)
        self.fields += int(coded.numbers(lambda value: value is not UNSET).sum())
        return coded.apply(lambda value: default if value is UNSET else value)


def _tasks(table: _Table) -> TaskColumns:
    readers = {"id": table.unique, "arrival": table.slots, "deadline": table.slots}
    columns: dict[str, Any] = {
        name: readers.get(name, table.coded)(name) for name in Task.model_fields
    }
    tasks = TaskColumns(**columns)
    if np.any(tasks.size_gb.given() == tasks.minutes.given()):
        raise ValueError("both a size and minutes, or neither")
    return tasks


def _links(table: _Table, takes_profiles: bool) -> LinkColumns:
    profiles = table.raw("profile")
    if not takes_profiles and profiles.count(UNSET) < len(profiles):
        raise ValueError("a profile in format 1")
    satellite, station, efficiency = map(table.coded, ("satellite", "station", "efficiency"))
    by_link = table.raw("windows")
    windows = LinkRuns(bounds_of(by_link), *_columns(Window, chain.from_iterable(by_link)))
    return LinkColumns(satellite, station, efficiency, windows, *_profile(profiles))


def _profile(by_link: list[Any]) -> tuple[LinkRuns, Coded[Decimal]]:
    by_link = [runs or () for runs in by_link]
    runs = list(chain.from_iterable(by_link))
    codes = np.arange(len(runs))
    if runs and isinstance(runs[0], msgspec.Raw):
        texts, codes = Coded.of(b"\0".join(runs).split(b"\0"))  # quicker than a copy of each
        runs = _decoded(list[_PROFILE_RUN], b"[%s]" % b",".join(texts))
    first, last, share = (column.take(codes) for column in _columns(ProfileRun, runs))
    return LinkRuns(bounds_of(by_link), first, last), share


def _columns(run_type: Any, runs: Iterable[Any]) -> list[Any]:
    """The first and the last slots of some runs, and any further column that they have."""
    cells, parts = list(chain.from_iterable(runs)), get_args(run_type)
    columns = [cells[index :: len(parts)] for index in range(len(parts))]
    return [*map(_slots, parts[:2], columns), *map(_coded, parts[2:], columns[2:])]


def _slots(slot_type: Any, column: list[int]) -> Integers:
    slots = np.fromiter(column, np.int64, len(column))
    # A whole number's only rules are its bounds.
    _checked(slot_type, [int(slots.min(initial=0)), int(slots.max(initial=0))])
    return slots


def _coded(value_type: Any, column: list[Any]) -> Coded[Any]:
    if bool in set(map(type, column)):
        raise ValueError("True would pass as the 1 that it equals")
    values, codes = Coded.of(column)
    checked = _checked(value_type, [value for value in values if value is not UNSET])
    if len(checked) < len(values):
        checked.insert(values.index(UNSET), UNSET)
    return Coded(checked, codes)


def _checked(value_type: Any, values: Sequence[Any]) -> list[Any]:
    return _list_adapter(value_type).validate_python(values)


@cache
def _list_adapter(value_type: Any) -> TypeAdapter[list[Any]]:
    return TypeAdapter(Annotated[list[value_type], ROWS])


def _count_fields(value: Any) -> int:
    if isinstance(value, dict):
        if len(value) > limits.MAX_FIELDS_IN_OBJECT:
            raise ValueError("too many fields to name each unknown one")
        return len(value) + sum(map(_count_fields, value.values()))
    return sum(map(_count_fields, value)) if isinstance(value, list) else 0


def settlement_from_json(utf8: bytes, fields_written: int) -> Settlement | None:
    try:
        shape = msgspec.json.Decoder(_settlement_shapes(), float_hook=Decimal).decode(utf8)
        settlement, fields_read = _settlement(shape)
    except _FAULTS:
        return None
    return settlement if fields_read == fields_written else None


def settlement_from_values(values: Any) -> Settlement | None:
    try:
        return _settlement(msgspec.convert(values, _settlement_shapes()))[0]
    except _FAULTS:
        return None


def _settlement(shape: Any) -> tuple[Settlement, int]:
    """Also counts the fields that were read."""
    values = {name: v for name, v in msgspec.structs.asdict(shape).items() if v is not UNSET}
    values["format"] = shape.__struct_config__.tag
    lists = {name: msgspec.to_builtins(values.pop(name)) for name in _LONG_LISTS if name in values}
    nested = "transfers" if "contacts" in lists else "schedule"
    rows = chain(*lists.values(), chain.from_iterable(map(itemgetter(nested), lists["winners"])))
    fields = _count_fields(values) + len(lists) + sum(map(len, rows))
    return Settlement.class_for(values).from_rows(values, **lists), fields


@cache
def _settlement_shapes() -> Any:
    text = Annotated[str, Meta(min_length=1, max_length=limits.MAX_ID_CHARACTERS)]
    whole, places = limits.MAX_MONEY_WHOLE_DIGITS - 1, 2 * limits.MAX_DECIMAL_PLACES - 1
    money = Annotated[
        str, Meta(pattern=rf"\A(0|[1-9][0-9]{{0,{whole}}})(\.[0-9]{{0,{places}}}[1-9])?\Z")
    ]
    as_written: dict[Any, Any] = {
        Id: text,
        Id | None: text | None,
        Money: money,
        Money | None: money,  # None is left out
        Slot: Annotated[int, Meta(ge=0, le=limits.MAX_DEADLINE_SLOT)],
        Count: Annotated[int, Meta(ge=0, le=limits.MAX_BYTES)],
        AntennaNumber: Annotated[int, Meta(ge=1, le=limits.MAX_ANTENNAS_AT_STATION)],
        Reason: Reason,
    }

    def light(model: type[Record], name: str) -> Any:
        annotation = model.model_fields[name].annotation
        if annotation is float:
            return Annotated[float, Meta(ge=-sys.float_info.max, le=sys.float_info.max)]
        if get_origin(annotation) is not tuple:
            return as_written[model.__annotations__[name]]
        row = get_args(annotation)[0]
        return list[_shape(row, **{field: light(row, field) for field in row.model_fields})]  # type: ignore[misc]

    pooled, on_antennas = (
        _shape(model, tag, **{n: light(model, n) for n in _LONG_LISTS if n in model.model_fields})
        for model, tag in (
            (Settlement, "stargs.settlement/1"),
            (AntennaSettlement, "stargs.settlement/2"),
        )
    )
    return pooled | on_antennas


def pack_market(market: Market) -> bytes:
    """A checked market as bytes that open without being checked again, for another process.

    This is no format for keeping: its layout goes with the engine's version.
    """
    heading = {
        name: field_adapter(type(market), name).dump_python(getattr(market, name), mode="json")
        for name in type(market).model_fields
        if name not in ("links", "tasks")
    }
    tables = (list(map(_joined, table)) for table in (market.columns.links, market.columns.tasks))
    return bytes(msgpack.packb((heading, *tables), default=_packed))


def unpack_market(data: bytes) -> Market:
    heading, links, tasks = msgpack.unpackb(data, ext_hook=_unpacked, use_list=False)
    *ends, windows, profile, share = links
    ids, satellite, arrival, deadline, *others = tasks
    link_columns = [*map(_as_coded, ends), LinkRuns(*windows), LinkRuns(*profile), _as_coded(share)]
    task_columns = [list(ids), _as_coded(satellite), arrival, deadline, *map(_as_coded, others)]
    columns = MarketColumns(LinkColumns._make(link_columns), TaskColumns._make(task_columns))
    return Market.from_columns(heading, columns)


def _as_coded(column: Any) -> Coded[Any]:
    values, codes = column
    return Coded(list(values), codes)


def _joined(column: Any) -> Any:
    """Decimals travel as one text, since a value each would take most of the time."""
    if isinstance(column, Coded) and Decimal in map(type, column.values):
        return msgpack.ExtType(_DECIMALS, " ".join(map(str, column.values)).encode()), column.codes
    return column


def _packed(integers: Any) -> Any:
    if not integers.any():  # as in the column of a field that no row has
        return msgpack.ExtType(_ZEROS, str(len(integers)).encode())
    return msgpack.ExtType(_INTEGERS, integers.astype(_INTEGER).tobytes())


def _unpacked(code: int, data: bytes) -> Any:
    if code == _DECIMALS:
        return [None if text == "None" else Decimal(text) for text in data.decode().split()]
    if code == _ZEROS:
        return np.zeros(int(data), np.int64)
    return np.frombuffer(data, _INTEGER).copy()
