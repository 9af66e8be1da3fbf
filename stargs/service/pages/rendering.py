"""Templates, the headers of every page, and errors as pages."""

import json
from collections.abc import Callable, Coroutine
from typing import Any
from urllib.parse import quote

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.routing import APIRoute
from markupsafe import Markup
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from broker.faults import StoreError
from clearing.errors import ClearingError, InputError
from stargs.protocol.rounds import RoundStatus
from stargs.report.templating import SHARED_STYLE, asset, environment, inline_policy
from stargs.service.http.problems import respond

# What a form's route catches, to show it beside the form.
REFUSED = (InputError, ClearingError)

ROWS_SHOWN = 50  # of bids or contacts, on one page
LISTED = 15  # rounds or clearings


_PACKAGE = "stargs.service.pages"
_STYLE = SHARED_STYLE + asset(_PACKAGE, "assets/pages.css")
_SCRIPT = asset(_PACKAGE, "assets/pages.js")
_POLICY = (
    f"{inline_policy(_STYLE, _SCRIPT)}; "
    "connect-src 'self'; form-action 'self'; frame-ancestors 'none'"
)
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


def in_url(text: str) -> str:
    return quote(text, safe="")


def _sentence(message: str) -> str:
    """One of the service's messages, which begin in lower case and have no full stop."""
    return message[:1].upper() + message[1:] + ("" if message.endswith((".", "?")) else ".")


def on_antennas(round_: RoundStatus) -> bool:
    return round_.market_format != "stargs.market/1"


_TEMPLATES = environment(
    _PACKAGE, {"in_url": in_url, "on_antennas": on_antennas, "sentence": _sentence}
)
_TEMPLATES.globals.update(size=ROWS_SHOWN, style=Markup(_STYLE), script=Markup(_SCRIPT))


class Place(BaseModel):
    """Where in its long lists a page is."""

    rounds: int | None = Field(None, ge=1, le=2**53)
    clearings: int | None = Field(None, ge=1, le=2**53)
    after: str | None = None  # the name of a bid
    page: int = Field(1, ge=1)
    pick: int = Field(0, ge=0)  # one of the bidder's passes, counted from 1


FIRST = Place()


class Feedback:
    """What a page says about the form that was just sent. `entered` is put back into that form."""

    def __init__(self, done: str = "") -> None:
        self.status, self.done = 200, done
        self.warnings: list[str] = []
        self.receipt = self.refusal = ""
        self.faults: list[tuple[str, str, str]] = []  # row, field and cause
        self.entered: dict[str, str] = {}

    @classmethod
    async def of(cls, request: Request, error: Exception, entered: dict[str, str]) -> "Feedback":
        feedback, answer = cls(), await respond(request, error)
        feedback.status, feedback.entered = answer.status_code, entered
        feedback.refusal = json.loads(bytes(answer.body))["detail"]
        for problem in getattr(error, "problems", ()):
            location, cause = problem.location, problem.detail
            if location[:1] == ("rows",):
                feedback.faults.append((str(location[1]), " ".join(location[2:]), cause))
            else:
                feedback.faults.append(("", " ".join(map(str, location)), cause))
        return feedback


def page(
    request: Request, template: str, path: str, feedback: Feedback | None = None, **values: Any
) -> Response:
    """`path` is where a GET finds this page again, also if it answers a form."""
    feedback, visitor = feedback or Feedback(), getattr(request.state, "visitor", None)
    html = _TEMPLATES.get_template(template).render(
        path=path, feedback=feedback, visitor=visitor, **values
    )
    headers = {"Content-Security-Policy": _POLICY}
    return HTMLResponse(html.encode(errors="replace"), feedback.status, headers)


def go_to(path: str) -> Response:
    return RedirectResponse(path, 303)


def attachment(data: bytes, media_type: str, name: str) -> Response:
    """`name` holds no user's text."""
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(data, media_type=media_type, headers=headers)


class PageRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_as_page(request: Request) -> Response:
            try:
                response = await handle(request)
            except (*REFUSED, HTTPException, RequestValidationError, StoreError) as error:
                feedback = await Feedback.of(request, error, {})
                template = "sign_in.html" if feedback.status == 401 else "refusal.html"
                path = request.url.path if request.method == "GET" else "/"
                response = page(request, template, path, feedback)
            response.headers.update(_HEADERS)
            return response

        return handle_as_page
