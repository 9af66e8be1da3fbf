"""What a model of the stations gives the pipeline. Threads, workers and the service know no more.

Every model takes tasks in an order of its own, and names a task by its position in that order.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from clearing.contracts.choices import Rules
from clearing.contracts.market import Market
from clearing.contracts.settlement import Settlement
from clearing.engine.arrays import Indexes

# From winners to the position of each one's rival, or NONE. It serves one thread, which may call
# it again and again as long as the winners keep rising.
FindRivals = Callable[[Indexes], Indexes]


class Book(Protocol):
    """A market as a named tuple of arrays and numbers, which can be sent to another process."""

    @property
    def bidders(self) -> int:
        """Positions from here on bid below the reserve."""

    @property
    def task_row(self) -> Indexes:
        """[position] -> the task's row in the market."""


class Selection(Protocol):
    """Who won and where, also as a named tuple of arrays."""

    @property
    def winners(self) -> Indexes:
        """Their positions, rising."""


class Replays(Protocol):
    """What all replays of one selection share. Threads may use it at the same time."""

    def start(self) -> FindRivals: ...


ItsBook = TypeVar("ItsBook", bound=Book)
ItsSelection = TypeVar("ItsSelection", bound=Selection)


@dataclass(frozen=True)
class Model(Generic[ItsBook, ItsSelection]):
    book_type: type[ItsBook]
    selection_type: type[ItsSelection]
    # Makes every kernel run once, so that it is compiled or loaded.
    warm_up: Callable[[], None]
    compile: Callable[[Market, Rules], ItsBook]
    select: Callable[[ItsBook], ItsSelection]
    # (book, position, n): in a fresh selection, does the task win from behind n of the others?
    wins_behind: Callable[[ItsBook, int, int], bool]
    prepare_replays: Callable[[ItsBook, ItsSelection], Replays]
    # Its array has the rival of each winner, or NONE.
    settle: Callable[[Market, ItsBook, ItsSelection, Indexes, Rules], Settlement]
