"""Who is at the browser, and the forms that they post.

A cookie names a session, which lasts only as long as its token works. A form is read within a
limit, and only if one of our own pages sent it.
"""

import hmac
import secrets
from collections import defaultdict
from collections.abc import AsyncIterator
from typing import Annotated, NamedTuple

from fastapi import Depends, HTTPException, Request, Response
from starlette.types import Message

from broker.rounds.bidders import SESSION_SECONDS
from broker.rounds.records import Bidder
from broker.rounds.script import digest_of
from stargs.inputs.files.source import MAX_UPLOAD_BYTES, Upload
from stargs.service.http import access
from stargs.service.http.requests import read_body
from stargs.service.rounds.context import Context, InContext

COOKIE = "stargs_session"
FIELDS_BYTES = 2**20
_MAX_FILES = 8
_MAX_FIELDS = 10_000  # a bid may tick any number of stations


class Visitor(NamedTuple):
    bidder: Bidder | None  # None is the operator
    session: str  # empty for the operator of a service that has no token

    @property
    def form_key(self) -> str:
        """Every form carries it. Another site cannot know it, and it hides the session."""
        return _keyed(self.session, "form")


async def _visitor(context: InContext, request: Request) -> Visitor | None:
    visitor = None
    if context.settings.api_token is None:
        access.check_local(request)
        visitor = Visitor(None, "")
    elif session := request.cookies.get(COOKIE):
        credential = await context.ask(context.sessions.credential, session)
        if credential == _keyed(session, context.settings.api_token):
            visitor = Visitor(None, session)
        elif credential and (bidder := await access.admit(context.backend, credential)):
            visitor = Visitor(bidder, session)
    request.state.visitor = visitor
    return visitor


Anybody = Annotated[Visitor | None, Depends(_visitor)]


async def _signed_in(visitor: Anybody) -> Visitor:
    if visitor is None:
        raise HTTPException(401, "sign in first")
    return visitor


SignedIn = Annotated[Visitor, Depends(_signed_in)]


async def _bidder(context: InContext, visitor: SignedIn) -> Bidder:
    return await access.only_bidder(context.backend, visitor.bidder)


VisitingBidder = Annotated[Bidder, Depends(_bidder)]


async def operator(visitor: SignedIn) -> None:
    await access.operator(visitor.bidder)


async def accounts_operator(context: InContext, visitor: SignedIn) -> None:
    await access.accounts_operator(context.backend, visitor.bidder)


async def sign_in(context: Context, request: Request, response: Response, token: str) -> None:
    session = secrets.token_urlsafe(32)
    if access.is_operators(context.backend, token):
        # The operator's token may be guessable, so no plain hash of it is stored.
        credential = _keyed(session, token)
    elif not await access.admit(context.backend, credential := digest_of(token)):
        raise HTTPException(401, "that token is not valid. It may have been replaced or revoked")
    await context.ask(context.sessions.begin, session, credential)
    is_secure = request.url.scheme == "https"
    response.set_cookie(
        COOKIE, session, SESSION_SECONDS, secure=is_secure, httponly=True, samesite="lax"
    )


async def sign_out(context: Context, visitor: Visitor, response: Response) -> None:
    await context.ask(context.sessions.end, visitor.session)
    response.delete_cookie(COOKIE, httponly=True)


def _keyed(session: str, text: str) -> str:
    return hmac.digest(session.encode(), text.encode(), "sha256").hex()


class Form(NamedTuple):
    fields: dict[str, str]  # the values of boxes that share a name have spaces between them
    files: dict[str, Upload]

    def text(self, name: str) -> str:
        return self.fields.get(name, "").strip()

    def given(self, *names: str) -> dict[str, str]:
        """Those of these fields that were filled in."""
        return {name: self.text(name) for name in names if self.text(name)}


async def read_form(context: Context, request: Request, most_bytes: int) -> Form:
    _check_same_origin(request)
    texts: dict[str, list[str]] = defaultdict(list)
    files: dict[str, Upload] = {}
    async with read_body(context.backend, request, most_bytes, "the form") as body:

        async def whole_body() -> Message:
            return {"type": "http.request", "body": body}

        limits = {"max_files": _MAX_FILES, "max_fields": _MAX_FIELDS, "max_part_size": most_bytes}
        async with Request(request.scope, whole_body).form(**limits) as parts:
            for name, value in parts.multi_items():
                if isinstance(value, str):
                    texts[name].append(value)
                elif value.filename:  # a browser sends a nameless file for one left out
                    files[name] = Upload(value.filename, await value.read())
    return Form({name: " ".join(values) for name, values in texts.items()}, files)


async def _posted(context: InContext, request: Request, visitor: SignedIn) -> Form:
    return await _own_form(context, request, visitor, files=0 if visitor.bidder else 4)


async def _uploaded(
    context: InContext, request: Request, visitor: SignedIn, bidder: VisitingBidder
) -> AsyncIterator[Form]:
    with context.uploads.share(bidder, request):
        yield await _own_form(context, request, visitor, files=1)


Posted = Annotated[Form, Depends(_posted)]
Uploaded = Annotated[Form, Depends(_uploaded)]


async def _own_form(context: Context, request: Request, visitor: Visitor, files: int) -> Form:
    form = await read_form(context, request, files * MAX_UPLOAD_BYTES + FIELDS_BYTES)
    given = form.text("form_key").encode(errors="replace")
    if not secrets.compare_digest(given, visitor.form_key.encode()):
        raise HTTPException(403, "the form is from an earlier sign-in. Load the page again")
    return form


def _check_same_origin(request: Request) -> None:
    """Sec-Fetch-Site holds behind a proxy that changes Host, but is sent only to secure sites."""
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    if site is not None:
        is_ours = site in ("same-origin", "none")
    else:
        is_ours = origin is None or origin.partition("://")[2] == request.headers.get("host")
    if not is_ours:
        raise HTTPException(403, "the form was sent from another site")
