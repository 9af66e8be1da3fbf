"""The one currency of a table's bids. They are compared as bare numbers, so there may be no two."""

import re

from clearing.errors import quoted
from stargs.inputs.tables.columns import Column
from stargs.inputs.tables.table import BadCellError, Row, Table
from stargs.inputs.values.currencies import (
    currency_in,
    in_plain_capitals,
    is_code,
    is_known,
    may_be_one,
)
from stargs.inputs.values.messages import listed
from stargs.inputs.values.numbers import parse_number

CURRENCY = Column("currency", ("currency(code)?",), required=False)
_MARKET = "the market"


class Currencies:
    """Gathers what the title, the cells and the number formats say. `given` is the market's."""

    def __init__(self, table: Table, bid: Column, given: str | None) -> None:
        self._table, self._bid = table, bid
        self._places = {given: _MARKET} if given else {}
        title = table.header.caption(bid)
        if (titled := currency_in(title)) and (clash := self._note(titled, "the title")):
            table.source.refuse(f"the title {quoted(title)} {clash}")

    def check(self, row: Row) -> None:
        cell, label = row.cell(self._bid), str(row.cell(CURRENCY))
        beside = currency_in(parse_number(cell).unit) if isinstance(cell, str) else None
        named = currency_in(label) or re.sub(r"\s*(/|PER)\s*GB$", "", in_plain_capitals(label))
        for column, currency in ((self._bid, beside), (CURRENCY, named)):
            if currency and (clash := self._note(currency, row.place)):
                raise BadCellError(column, clash)

    def code(self) -> str | None:
        """The currency, if one is evident. A number format may be a leftover, so it only warns."""
        position = self._table.header.positions.get(self._bid.name, -1)
        marks = {*self._places, *self._table.currencies.get(position, ())}
        known = sorted(marks - {mark for mark in self._places if not is_known(mark)})
        if not all(may_be_one(one, other) for one in known for other in known):
            self._table.source.warn(f"the bids show {listed(known)}, but are never converted")
            return next(filter(is_code, self._places), None)
        code = next(filter(is_code, known), None)
        if marks and not code:
            self._table.source.warn(
                f"{listed(sorted(marks))} does not say which currency the bids are in, so the "
                "market names none. Pass --currency with a code such as USD"
            )
        return code

    def _note(self, currency: str, place: str) -> str | None:
        if currency in self._places:
            return None
        for other, other_place in self._places.items():
            # A word such as "credits" is just what the market's currency is there to explain.
            if not (
                may_be_one(currency, other) or (other_place == _MARKET and not is_known(currency))
            ):
                return (
                    f"is in {quoted(currency)}, but {other_place} is in {quoted(other)}. "
                    "Convert the bids to one currency"
                )
        self._places[currency] = place
        return None
