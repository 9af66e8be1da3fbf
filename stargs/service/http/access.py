"""Who is asking: the operator, who holds the service's token, or a bidder, who holds its own."""

import ipaddress
import secrets
from typing import Annotated, Any
from urllib.parse import urlsplit

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPBearer
from fastapi.security.utils import get_authorization_scheme_param

from broker.rounds.records import Bidder
from broker.rounds.script import digest_of
from stargs.service.http.backend import Backend, Service
from stargs.service.http.requests import is_forwarded
from stargs.service.settings import Settings

BIDDER_TOKEN_PREFIX = "stargs_bidder_"
NO_ACCOUNTS = "bidders' accounts need the operator's token: set STARGS_API_TOKEN, and start again"


def declared(settings: Settings) -> list[Any]:
    """Dependencies that only tell OpenAPI of the token, where the service has one."""
    return [Depends(HTTPBearer(auto_error=False))] if settings.api_token else []


async def caller(service: Service, request: Request) -> Bidder | None:
    """None is the operator. So is any program on this machine, if the service has no token."""
    if service.settings.api_token is None:
        check_local(request)
        return None
    scheme, given = get_authorization_scheme_param(request.headers.get("authorization"))
    token = given if scheme.lower() == "bearer" else ""
    if is_operators(service, token):
        return None
    if token.startswith(BIDDER_TOKEN_PREFIX) and (bidder := await admit(service, digest_of(token))):
        return bidder
    detail = "send a valid token in the header Authorization: Bearer TOKEN"
    raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})


Anyone = Annotated[Bidder | None, Depends(caller)]


async def operator(bidder: Anyone) -> None:
    if bidder is not None:
        raise HTTPException(403, "only the operator may do this")


async def accounts_operator(service: Service, bidder: Anyone) -> None:
    """Without a token, every bidder could act as the operator."""
    await operator(bidder)
    if service.settings.api_token is None:
        raise HTTPException(403, NO_ACCOUNTS)


async def only_bidder(service: Service, bidder: Anyone) -> Bidder:
    if bidder is None:
        sealed = "only a bidder may do this, with its own token: bids are sealed"
        raise HTTPException(403, sealed if service.settings.api_token else NO_ACCOUNTS)
    return bidder


AsBidder = Annotated[Bidder, Depends(only_bidder)]


def is_operators(service: Backend, token: str) -> bool:
    own = service.settings.api_token
    return own is not None and secrets.compare_digest(token.encode(errors="replace"), own.encode())


async def admit(service: Backend, token_digest: str) -> Bidder | None:
    return await service.ask(
        service.bidders.admit, token_digest, service.settings.max_requests_per_minute
    )


def check_local(request: Request) -> None:
    """A browser on this machine reaches loopback too, on behalf of any site that it shows.

    So does a proxy, on behalf of anybody, and it may well send a loopback Host.
    """
    if is_forwarded(request):
        raise HTTPException(403, "no forwarded request is served until STARGS_API_TOKEN is set")
    host, origin = request.headers.get("host", "localhost"), request.headers.get("origin")
    if not _is_local(f"//{host}") or (origin is not None and not _is_local(origin)):
        raise HTTPException(403, "only localhost is served until STARGS_API_TOKEN is set")


def _is_local(url: str) -> bool:
    try:
        name = urlsplit(url).hostname or ""
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False
