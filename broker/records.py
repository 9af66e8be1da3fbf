"""What the store knows about clearings and their jobs."""

from itertools import pairwise
from typing import Literal, NamedTuple

from pydantic import ConfigDict

from clearing.contracts.choices import Choices
from clearing.contracts.rules import Placement

# Raise this whenever a key listed in store.lua changes in layout or in meaning.
RECORD_FORMAT = 1
KEY_PREFIX = "stargs:"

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


class Clearing(Order):
    """A clearing's record. A field is None until the clearing has come that far."""

    id: str
    state: State
    fingerprint: str
    error: str | None = None
    winners: int | None = None
    winners_priced: int = 0
    chunks: int | None = None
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


class Message(NamedTuple):
    """A job that waits, and the queue in which workers are to hear of it."""

    job: Job
    queue: str


class Load(NamedTuple):
    """The cluster at this moment."""

    processes: int
    waiting_jobs: int
    pending_clearings: int
    pending_tasks: int
    oldest_pending_ms: int
