"""A market whose winners are known: all that pricing needs, and with the market, settling."""

from typing import Any, NamedTuple

from clearing.engine.arrays import Indexes
from clearing.engine.model import Book, Model, Selection


class Selected(NamedTuple):
    model: Model[Any, Any]
    book: Book
    selection: Selection

    @property
    def winners(self) -> Indexes:
        return self.selection.winners
