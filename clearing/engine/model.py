"""What a model of the stations gives the price rules, and what a rule gives the pipeline.

Every model keeps tasks in an order of its own, and names a task by its position in that order.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from clearing.contracts.choices import Rules
from clearing.contracts.columns import Coded
from clearing.contracts.fields import PlainRows
from clearing.contracts.market import Market
from clearing.contracts.rules import Search
from clearing.contracts.settlement import Settlement
from clearing.engine.arrays import Indexes
from clearing.engine.margins import Bids, Wholes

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
class ByTurn(Generic[ItsBook, ItsSelection]):
    """For the rules that price each winner by its rival."""

    select: Callable[[ItsBook], ItsSelection]
    # (book, position, n): in a fresh selection, does the task win from behind n of the others?
    wins_behind: Callable[[ItsBook, int, int], bool]
    prepare_replays: Callable[[ItsBook, ItsSelection], Replays]
    # Its array has the rival of each winner, or NONE.
    settle: Callable[[Market, ItsBook, ItsSelection, Indexes, Rules], Settlement]


class Needs(NamedTuple):
    """[position] -> a task's reserve, and as a fraction, the use by which margins are compared."""

    reserves: Coded[Decimal]
    use_above: Wholes
    use_below: Wholes  # 0 if it could not be carried at all


@dataclass(frozen=True)
class ByMargin(Generic[ItsBook, ItsSelection]):
    """For the rule that prices a whole customer, by selecting again at lower bids."""

    needs: Callable[[Market, ItsBook], Needs]
    default_effort: Callable[[ItsBook], int | None]
    # These bids stand in for the market's. The number is the effort.
    select: Callable[[ItsBook, Bids, int | None], ItsSelection]
    # A settlement's lists, with any prices. The bids say who is below the reserve.
    rows: Callable[[Market, ItsBook, ItsSelection, Bids], dict[str, PlainRows]]


@dataclass(frozen=True)
class Model(Generic[ItsBook, ItsSelection]):
    book_type: type[ItsBook]
    selection_type: type[ItsSelection]
    # Makes every kernel run once, so that it is compiled or loaded.
    warm_up: Callable[[], None]
    compile: Callable[[Market, Rules], ItsBook]
    by_turn: ByTurn[ItsBook, ItsSelection] | None = None
    by_margin: ByMargin[ItsBook, ItsSelection] | None = None
    # Runs the kernels that `warm_up` needs last, and few others. A second process compiles those.
    warm_up_ahead: Callable[[], None] | None = None


def tiny_market(**antennas: int) -> Market:
    """For warming up: two tasks, and room for one. It is pooled unless `antennas` is given."""
    task = {"satellite": "s", "arrival": 0, "deadline": 0, "size_gb": 1}
    return Market.model_validate(
        {
            "format": f"stargs.market/{2 if antennas else 1}",
            "slot_seconds": 80,
            "slots": 1,
            "stations": [{"id": "g", "bandwidth_mbps": 100, **antennas}],
            "links": [{"satellite": "s", "station": "g", "windows": [[0, 0]]}],
            "tasks": [{"id": "a", "bid": 2, **task}, {"id": "b", "bid": 1, **task}],
        }
    )


class Batch(NamedTuple):
    """Some of the work of a chunk. A chunk's findings are those of its batches, end to end."""

    findings: Indexes
    winners: int  # how many it counts as priced
    is_last: bool


class Pricer(Protocol):
    """Works on the chunks of one selection. Worth keeping between them, and safe across threads."""

    def batches(self, chunk: int, chunks: int, found: int = 0) -> Iterator[Batch]:
        """What follows a chunk's first `found` findings, in steps after which work may move."""


class Selected(Protocol):
    """A market whose winners are known. Threads, workers and the service know no more than this."""

    @property
    def winners(self) -> Indexes: ...

    @property
    def parts(self) -> tuple[Any, ...]:
        """All that another process needs for pricing, as named tuples of arrays."""

    def count_chunks(self, search: Search, cores: int = 1, at_most: int | None = None) -> int:
        """The last two are wishes, for a rule that can cut its work anywhere."""

    def pricer(self, search: Search) -> Pricer: ...

    def settle(self, market: Market, findings: Sequence[Indexes], rules: Rules) -> Settlement:
        """`findings` has those of each chunk, in order."""
