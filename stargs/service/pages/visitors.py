"""Who is at the browser. A cookie names a session, which lasts only as long as its token works."""

import hmac
import secrets
from typing import Annotated, NamedTuple

from fastapi import Depends, HTTPException, Request, Response

from broker.rounds.bidders import SESSION_SECONDS
from broker.rounds.records import Bidder
from broker.rounds.script import digest_of
from stargs.service.http import access
from stargs.service.rounds.context import Context, InContext

COOKIE = "stargs_session"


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
