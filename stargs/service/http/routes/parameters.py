"""The routes' query parameters. None is ever quietly ignored."""

from collections import Counter
from typing import Annotated

from fastapi import Path, Request
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ConfigDict, Field

from broker.records import State
from clearing.contracts.choices import Choices
from stargs.exporting.formats import FileFormat
from stargs.service.settings import MAX_SECONDS

ClearingId = Annotated[str, Path(alias="id")]


async def refuse_repeats(request: Request) -> None:
    """Of two price rules, FastAPI would quietly take the last."""
    for name, count in Counter(name for name, _ in request.query_params.multi_items()).items():
        if count > 1:
            raise RequestValidationError([{"loc": ("query", name), "msg": "is given twice"}])


class Parameters(BaseModel):
    # A misspelt rule must not quietly become the default, nor an unknown filter select all.
    model_config = ConfigDict(extra="forbid")


class Paging(Parameters):
    limit: int = Field(50, ge=1, le=1000)
    cursor: int | None = Field(None, ge=1, le=2**53)


class Listing(Paging):
    state: State | None = None


class Patience(Parameters):
    wait: float = Field(0, ge=0, le=3600, description="Seconds to wait for the end.")


class Terms(Patience, Choices):
    time_limit: float | None = Field(
        None, gt=0, le=MAX_SECONDS, description="Seconds after which the clearing fails."
    )


class Age(Parameters):
    older_than: float = Field(ge=0, le=MAX_SECONDS, description="Seconds since a clearing ended.")


class PlanFile(Parameters):
    format: FileFormat = "json"


class Audience(Parameters):
    for_bidder: bool = Field(False, description="Name no other customer's task.")
