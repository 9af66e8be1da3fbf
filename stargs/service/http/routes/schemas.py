"""The documents that only the API has, and its query parameters."""

from datetime import UTC, datetime, timedelta
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from broker.records import Clearing, Order, State
from clearing.contracts.settlement import Loser, Winner


class _Parameters(BaseModel):
    # A misspelt rule must not quietly become the default, nor an unknown filter select all.
    model_config = ConfigDict(extra="forbid")


class Paging(_Parameters):
    limit: int = Field(50, ge=1, le=1000)
    cursor: int | None = Field(None, ge=1, le=2**53)


class Patience(_Parameters):
    wait: float = Field(0, ge=0, le=3600)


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
    phase_seconds: dict[str, float] = Field(
        description="The finished phases among queue, select, price and settle."
    )
    error: str | None = Field(description="Why it failed.")

    @classmethod
    def of(cls, clearing: Clearing) -> Self:
        fields = clearing.model_dump()
        return cls(
            **fields,
            progress=Progress(**fields),
            created_at=_instant(clearing.created_ms),
            ended_at=_instant(clearing.ended_ms) if clearing.ended_ms else None,
            phase_seconds=clearing.phase_seconds,
        )


class Page(BaseModel):
    """Clearings, newest first."""

    clearings: list[Status]
    next_cursor: int | None = Field(description="Pass as `cursor` for more; null at the end.")


class Won(Winner):
    """A winner's row of the settlement."""

    outcome: Literal["won"] = "won"


class Lost(Loser):
    """A loser's row of the settlement."""

    outcome: Literal["lost"] = "lost"


Outcome = Annotated[Won | Lost, Field(discriminator="outcome")]


class Health(BaseModel):
    status: Literal["ok"] = "ok"


def _instant(milliseconds: int) -> datetime:
    return datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=milliseconds)
