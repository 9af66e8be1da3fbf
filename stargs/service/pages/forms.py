"""Reading a posted form: within a limit, and only if one of our own pages sent it."""

import secrets
from typing import Annotated, NamedTuple

from fastapi import Depends, HTTPException, Request
from starlette.types import Message

from stargs.inputs.files.source import MAX_UPLOAD_BYTES, Upload
from stargs.service.http.requests import read_body
from stargs.service.pages.visitors import SignedIn
from stargs.service.rounds.context import Context, InContext

FIELDS_BYTES = 2**20
_MAX_FILES = 8


class Form(NamedTuple):
    fields: dict[str, str]
    files: dict[str, Upload]

    def text(self, name: str) -> str:
        return self.fields.get(name, "").strip()


async def read_form(context: Context, request: Request, most_bytes: int) -> Form:
    _check_same_origin(request)
    form = Form({}, {})
    async with read_body(context.backend, request, most_bytes, "the form") as body:

        async def whole_body() -> Message:
            return {"type": "http.request", "body": body}

        async with Request(request.scope, whole_body).form(max_files=_MAX_FILES) as parts:
            for name, value in parts.items():
                if isinstance(value, str):
                    form.fields[name] = value
                elif value.filename:  # a browser sends a nameless file for one left out
                    form.files[name] = Upload(value.filename, await value.read())
    return form


async def _posted(context: InContext, request: Request, visitor: SignedIn) -> Form:
    files = 1 if visitor.bidder else 4
    form = await read_form(context, request, files * MAX_UPLOAD_BYTES + FIELDS_BYTES)
    given = form.text("form_key").encode(errors="replace")
    if not secrets.compare_digest(given, visitor.form_key.encode()):
        raise HTTPException(403, "the form is from an earlier sign-in. Load the page again")
    return form


Posted = Annotated[Form, Depends(_posted)]


def _check_same_origin(request: Request) -> None:
    """Sec-Fetch-Site holds behind a proxy that changes Host, but is sent only to secure sites."""
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    if site is not None:
        is_ours = site in ("same-origin", "none")
    else:
        is_ours = origin is None or origin.partition("://")[2] == request.headers.get("host")
    if not is_ours:
        raise HTTPException(403, "the form was sent from another site")
