"""The parts of a request that several routes read."""

from typing import Annotated, Any

from fastapi import Header, Path, Request
from pydantic import AfterValidator, BaseModel

from clearing.contracts.limits import MAX_FIELDS_IN_OBJECT
from clearing.documents.decoding import decode
from clearing.errors import InputError, Problem
from stargs.service.http.requests import read_body, unquoted
from stargs.service.rounds.desk import Desk

PathId = Annotated[str, Path(alias="id")]
Key = Annotated[
    str | None,
    Header(alias="Idempotency-Key", min_length=1, max_length=256),
    AfterValidator(lambda key: key and unquoted(key)),
]

_MAX_JSON_BYTES = 2**20


async def json_body(
    desk: Desk, request: Request, what: str, most_bytes: int = _MAX_JSON_BYTES
) -> Any:
    """FastAPI would read a body before the token, and its fractions as floats."""
    async with read_body(desk.backend, request, most_bytes, what) as body:
        try:
            return decode(body, _MAX_JSON_BYTES, MAX_FIELDS_IN_OBJECT)
        except InputError as error:
            raise type(error)(f"{what}: {error}", [Problem((), str(error))]) from None


def described(model: type[BaseModel]) -> dict[str, Any]:
    """For OpenAPI, which cannot see a body that `json_body` reads."""
    content = {"application/json": {"schema": model.model_json_schema()}}
    return {"requestBody": {"required": True, "content": content}}
