"""The HTTP status of each refusal of the rounds' store."""

from fastapi import HTTPException, Request, Response

from broker.rounds.refusals import Conflict, Missing, TooMany
from stargs.service.http import problems

REFUSALS = {Missing: 404, Conflict: 409, TooMany: 429}


async def respond(request: Request, error: Exception) -> Response:
    """The problem document for any error."""
    for kind, status in REFUSALS.items():
        if isinstance(error, kind):
            seconds = getattr(error, "retry_seconds", None)
            headers = {"Retry-After": str(seconds)} if seconds else {}
            return await problems.respond(request, HTTPException(status, str(error), headers))
    return await problems.respond(request, error)
