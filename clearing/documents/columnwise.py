"""Checking a decoded market a column at a time, which is many times as fast as row by row.

No rule is restated here: each distinct value goes through the contract's own field type. Nor is
any error worded here. A market with a fault is handed back, for the contract to say what it is.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain, repeat
from operator import itemgetter
from typing import Annotated, Any, get_args

import numpy as np
from pydantic import TypeAdapter

from clearing.contracts.columns import Coded, LinkColumns, MarketColumns, TaskColumns
from clearing.contracts.consistency import check_row_counts
from clearing.contracts.document import field_type
from clearing.contracts.fields import ROWS, Record
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.rows import AntennaLink, Link, ProfileRun, Task, Window
from clearing.contracts.runs import Integers, LinkRuns, bounds_of

_ABSENT = object()


def market_by_columns(values: Any) -> Market | None:
    """The market that decoded values describe, or None if they have a fault."""
    kind: type[Market] = Market.class_for(values)
    link = AntennaLink if kind is AntennaMarket else Link
    try:
        check_row_counts(values)
        columns = MarketColumns(_links(_Table(link, values["links"])), _tasks(values["tasks"]))
        market = kind.from_columns(values, columns)
        market.check_rows_agree()
    except (ValueError, TypeError, LookupError):
        return None
    return market


class _Table:
    """The rows of one list, as dicts that have no field but their model's."""

    def __init__(self, model: type[Record], rows: Any) -> None:
        _require(_types([rows]) == {list} and _types(rows) <= {dict})
        _require(set().union(*rows) <= set(model.model_fields))
        self._model, self._rows = model, rows

    def raw(self, name: str, absent: object = _ABSENT) -> list[Any]:
        return list(map(dict.get, self._rows, repeat(name), repeat(absent)))

    def unique(self, name: str) -> list[Any]:
        return _checked(field_type(self._model, name), self.raw(name))

    def coded(self, name: str) -> Coded[Any]:
        field = self._model.model_fields[name]
        return _coded(
            field_type(self._model, name), self.raw(name), field.default, field.is_required()
        )


def _tasks(rows: Any) -> TaskColumns:
    table = _Table(Task, rows)
    coded = {name: table.coded(name) for name in Task.model_fields if name != "id"}
    slots = {name: coded[name].numbers(int) for name in ("arrival", "deadline")}
    fields: dict[str, Any] = {**coded, **slots}
    return TaskColumns(id=table.unique("id"), **fields)


def _links(table: _Table) -> LinkColumns:
    windows, _ = _runs(Window, table.raw("windows"))
    profile, (share,) = _runs(ProfileRun, table.raw("profile", absent=[]))
    satellite, station, efficiency = map(table.coded, ("satellite", "station", "efficiency"))
    return LinkColumns(satellite, station, efficiency, windows, profile, share)


def _runs(run_type: Any, by_link: list[Any]) -> tuple[LinkRuns, list[Coded[Any]]]:
    """The slots of each link's runs, and any further columns that a run has."""
    _require(_types(by_link) <= {list})
    runs, parts = list(chain.from_iterable(by_link)), get_args(run_type)
    _require(_types(runs) <= {list} and set(map(len, runs)) <= {len(parts)})
    columns = [list(map(itemgetter(index), runs)) for index in range(len(parts))]
    first, last = map(_slots, parts[:2], columns)
    return LinkRuns(bounds_of(by_link), first, last), list(map(_coded, parts[2:], columns[2:]))


def _slots(slot_type: Any, column: list[Any]) -> Integers:
    if _types(column) != {int}:
        return _coded(slot_type, column).numbers(int)
    _checked(slot_type, [min(column), max(column)])  # a slot's only rules are its bounds
    return np.array(column, np.int64)


def _coded(
    value_type: Any, column: list[Any], default: object = None, is_required: bool = True
) -> Coded[Any]:
    _require(bool not in _types(column))  # True would pass as the 1 that it equals
    values, codes = Coded.of(column)
    given = [value for value in values if is_required or value is not _ABSENT]
    checked = _checked(value_type, given)
    if len(given) < len(values):
        checked.insert(values.index(_ABSENT), default)
    return Coded(checked, codes)


def _checked(value_type: Any, values: Sequence[Any]) -> list[Any]:
    return _list_adapter(value_type).validate_python(values)


@cache
def _list_adapter(value_type: Any) -> TypeAdapter[list[Any]]:
    return TypeAdapter(Annotated[list[value_type], ROWS])


def _types(values: Iterable[object]) -> set[type]:
    return set(map(type, values))


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("not the shape of a market")
