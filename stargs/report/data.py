"""What the page's script draws, as plain values. scripts/market.js is the reader.

Rows are lists and refer to each other by index, which keeps a large page small.
"""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple, Self

from clearing.contracts.money import plain
from clearing.documents.files import FORMULA_START
from clearing.results.rows import Outcome
from clearing.results.view import View
from stargs.report.formats import Decimals
from stargs.report.outcomes import outcome_words

PlainValues = dict[str, Any]


class Indexes(NamedTuple):
    """The place of each name in the page's lists."""

    task: dict[str, int]
    satellite: dict[str, int]
    customer: dict[str, int]

    @classmethod
    def of(cls, view: View) -> Self:
        rows = view.outcomes
        return cls(
            task=_numbered(row.task for row in rows),
            satellite=_numbered(sorted({row.satellite for row in rows})),
            customer=_numbered(sorted({row.customer for row in rows if row.customer})),
        )


class ModelPart(NamedTuple):
    """What depends on the kind of market."""

    data: PlainValues  # for the script, with at least the timeline's lanes
    operator: PlainValues | None  # for the templates; None in a customer's report


def page_data(view: View, indexes: Indexes, decimals: Decimals) -> PlainValues:
    clock = view.clock
    return {
        "startMs": clock.start.timestamp() * 1000 if clock.start else None,
        "slotSeconds": clock.slot_seconds,
        "slots": clock.slots,
        "reserve": plain(view.reserve_price),
        "currency": view.currency,
        "decimals": decimals._asdict(),
        "formulaStart": FORMULA_START.pattern,
        "outcomes": outcome_words(view),
        "satellites": list(indexes.satellite),
        "customers": list(indexes.customer),
        "tasks": [_task_row(row, indexes) for row in view.outcomes],
    }


def _task_row(row: Outcome, indexes: Indexes) -> list[Any]:
    cells = [
        row.task,
        indexes.satellite[row.satellite],
        indexes.customer[row.customer] if row.customer else -1,
        row.arrival,
        row.deadline,
        plain(row.size_gb),
        plain(row.bid),
        row.outcome,
    ]
    if row.outcome != "won":
        return [*cells, _plain_or_none(row.price_to_beat)]
    set_by = row.price_set_by if row.priced_by is None else indexes.task[row.priced_by]
    return [*cells, _plain_or_none(row.unit_price), _plain_or_none(row.payment), set_by]


def _plain_or_none(amount: Decimal | None) -> str | None:
    return None if amount is None else plain(amount)


def _numbered(names: Iterable[str]) -> dict[str, int]:
    return {name: index for index, name in enumerate(names)}
