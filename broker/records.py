"""What the store knows about clearings and their jobs."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Literal, NamedTuple, Self

from pydantic import ConfigDict

from clearing.contracts.choices import Choices
from clearing.contracts.market import Market
from clearing.contracts.rules import Placement

# Raise this whenever a key listed in lua/keys.lua changes in layout or in meaning.
RECORD_FORMAT = 3
KEY_PREFIX = "stargs:"

MAX_PENDING = 1000
# Up to here, no step of a clearing takes more than a moment, unless its pricing turns out slow.
MAX_QUICK_TASKS = 10_000
_MAX_QUICK_SEARCH_TASKS, _MAX_QUICK_EFFORT = 1_500, 100

PHASES = ("queue", "select", "price", "settle")
BUCKETS_MS = (
    *(5, 10, 25, 50, 100, 150, 250, 400),
    *(1000 * seconds for seconds in (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600)),
)

State = Literal["queued", "selecting", "pricing", "settled", "failed", "cancelled"]


class Order(Choices):
    """What a client asks for, beside the market itself. Its placement is filled in."""

    model_config = ConfigDict(extra="ignore")  # a record also holds the store's bookkeeping

    placement: Placement
    tasks: int

    @property
    def is_slow(self) -> bool:
        """Whether one search may take more than a moment. It cannot be done in slices."""
        is_small = self.tasks <= _MAX_QUICK_SEARCH_TASKS and (self.effort or 0) <= _MAX_QUICK_EFFORT
        return self.placement == "search" and not is_small

    @classmethod
    def for_market(cls, choices: Choices, market: Market) -> Self:
        filled_in = choices.checked_for(market)
        return cls(**filled_in.model_dump(), tasks=len(market.columns.tasks.id))


class Idempotency(NamedTuple):
    """A client's name for a request, and a text that is equal only for equal requests."""

    key: str
    fingerprint: str


class Submission(NamedTuple):
    """A market on its way into the store."""

    market: bytes | None  # as posted; None if the caller will itself select and settle
    order: Order
    packed: bytes | None = None  # the same market, checked, which saves the workers a parse
    idempotency: Idempotency | None = None
    accept_seconds: float = 0  # how long it took to arrive and be checked
    time_limit_seconds: float | None = None
    held: bool = False  # nothing deletes it until it is released


class Clearing(Order):
    """A clearing's record. A field is None until the clearing has come that far."""

    id: str
    state: State
    fingerprint: str
    error: str | None = None
    winners: int | None = None
    winners_priced: int = 0
    chunks: int | None = None
    packed_by: int | None = None  # the engine version that can open the packed market
    held: bool = False
    waits_for_room: bool = False
    accept_ms: int = 0
    created_ms: int
    started_ms: int | None = None
    selected_ms: int | None = None
    priced_ms: int | None = None
    ended_ms: int | None = None

    @property
    def ended(self) -> bool:
        return self.ended_ms is not None

    @property
    def phase_seconds(self) -> dict[str, float]:
        """How long each finished phase took."""
        settled_ms = self.ended_ms if self.state == "settled" else None
        marks = (self.created_ms, self.started_ms, self.selected_ms, self.priced_ms, settled_ms)
        return {
            phase: max(end - start, 0) / 1000
            for phase, (start, end) in zip(PHASES, pairwise(marks), strict=True)
            if start is not None and end is not None
        }


class Job(NamedTuple):
    """One step of a clearing. `kind` is select, price or settle; only chunks have a number."""

    clearing_id: str
    kind: str
    chunk: int = 0

    def __str__(self) -> str:
        return f"{self.clearing_id}/{self.kind}/{self.chunk}"

    @classmethod
    def named(cls, name: str) -> "Job":
        clearing_id, kind, chunk = name.split("/")
        return cls(clearing_id, kind, int(chunk))


class Claim(NamedTuple):
    """A job that a worker now holds. Of a chunk, the first `found` findings are stored."""

    job: Job
    attempt: int
    found: int
    clearing: Clearing


class Load(NamedTuple):
    """The cluster at this moment."""

    workers: int  # with those that are still starting
    processes: int
    waiting_jobs: int
    pending_clearings: int
    pending_tasks: int
    oldest_pending_ms: int


def queue_names(kinds: Iterable[str], engine: int, quick_only: bool = False) -> list[str]:
    """As `queue_of` in lua/lifecycle.lua."""
    queues = ["queue:select" if kind == "select" else f"queue:{kind}:{engine}" for kind in kinds]
    return [f"{queue}:quick" for queue in queues] + ([] if quick_only else queues)


def in_ms(seconds: float) -> int:
    """Rounded up, because to the store 0 means none."""
    return math.ceil(seconds * 1000)
