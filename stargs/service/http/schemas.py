"""The documents that only the API has."""

from datetime import UTC, datetime, timedelta
from typing import Literal, Self

from pydantic import BaseModel, Field

from broker.records import Clearing, Order, State
from clearing.contracts.settlement import AntennaWinner, Loser, Winner


class Progress(BaseModel):
    winners: int | None = Field(description="Null until the winners are selected.")
    winners_priced: int


class Status(Order):
    """Where a clearing stands."""

    id: str
    state: State
    progress: Progress
    created_at: datetime
    ended_at: datetime | None
    accept_seconds: float = Field(description="How long the market took to arrive and be checked.")
    phase_seconds: dict[str, float] = Field(
        description="The finished phases among queue, select, price and settle."
    )
    waits_for_room: bool = Field(False, description="Redis is too full to take its results.")
    error: str | None = Field(description="Why it failed.")

    @classmethod
    def of(cls, clearing: Clearing) -> Self:
        fields = clearing.model_dump()
        return cls(
            **fields,
            progress=Progress(**fields),
            created_at=_instant(clearing.created_ms),
            ended_at=_instant(clearing.ended_ms) if clearing.ended_ms else None,
            accept_seconds=clearing.accept_ms / 1000,
            phase_seconds=clearing.phase_seconds,
        )


class Page(BaseModel):
    """Clearings, newest first."""

    clearings: list[Status]
    next_cursor: int | None = Field(description="Pass as `cursor` for more; null at the end.")


class Deleted(BaseModel):
    deleted: int = Field(description="How many clearings were removed.")


class Won(Winner):
    """A winner's row of the settlement."""

    outcome: Literal["won"] = "won"


class WonOnAntennas(AntennaWinner):
    """A winner's row of a settlement on antennas."""

    outcome: Literal["won"] = "won"


class Lost(Loser):
    """A loser's row of the settlement."""

    outcome: Literal["lost"] = "lost"


Outcome = Won | WonOnAntennas | Lost


class Health(BaseModel):
    status: Literal["ok"] = "ok"


def _instant(milliseconds: int) -> datetime:
    return datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=milliseconds)
