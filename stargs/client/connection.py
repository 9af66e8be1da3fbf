"""Requests that are safe to repeat, and the service's refusals as our own errors."""

import json
import re
import secrets
import time
from collections.abc import Sequence
from typing import Any, Literal, Self
from urllib.parse import quote, unquote

import httpx

from clearing.errors import ClearingError, InputError, Problem, printable, quoted

DEFAULT_URL = "http://127.0.0.1:8000"
_LONGEST_POLL_SECONDS = 25  # routers commonly give up on an answer after 30

# A `keyed` request is made safe to repeat by an Idempotency-Key. One that is sent `once` is
# repeated only if it cannot have arrived.
Repeat = Literal["freely", "keyed", "once"]

_TIMEOUT = httpx.Timeout(300, connect=5)
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.1, 2.0
_HALF_A_CHARACTER = re.compile(r"[\ud800-\udfff]")
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


class Refusal(InputError):
    """The service will not do it. `status` is that of its answer, such as 409 after the close."""

    def __init__(self, message: str, problems: Sequence[Problem] = (), status: int = 422) -> None:
        super().__init__(message, problems)
        self.status = status


class Connection:
    def __init__(
        self, url: str = DEFAULT_URL, token: str | None = None, *, patience_seconds: float = 60
    ) -> None:
        token = (token or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise InputError("the token must be printable ASCII")
        try:
            base = httpx.URL(url)
        except httpx.InvalidURL:
            base = httpx.URL()
        if base.scheme not in ("http", "https") or not base.host or base.userinfo:
            raise InputError(f"the service's URL must look like {DEFAULT_URL}")
        self._patience_seconds = patience_seconds
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=_TIMEOUT,
            trust_env=base.host not in _LOOPBACK,  # no proxy stands between us and this machine
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def _send(self, method: str, *steps: str, **options: Any) -> bytes:
        """The body of the answer to `_request`."""
        return self._request(method, *steps, **options).content

    def _request(
        self,
        method: str,
        *steps: str,
        body: bytes | None = None,
        repeat: Repeat = "freely",
        **parameters: Any,
    ) -> httpx.Response:
        """`steps` make the path, and parameters that are None are left out."""
        request = self._http.build_request(
            method,
            "/v1/" + "/".join(map(_in_a_path, steps)),
            content=body,
            params={name: value for name, value in parameters.items() if value is not None},
            headers={"Idempotency-Key": secrets.token_hex(16)} if repeat == "keyed" else {},
        )
        pause_seconds, deadline, may_have_arrived = _FIRST_PAUSE_SECONDS, None, False
        while True:
            try:
                response = self._http.send(request)
            except httpx.TransportError as error:
                cause = f"does not answer ({printable(str(error) or type(error).__name__)})"
                may_have_arrived |= not isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
            else:
                if response.is_success:
                    return response
                refusal, wait = _refusal(response), response.headers.get("Retry-After", "")
                if response.status_code == 429 and wait.isdecimal():
                    pause_seconds = int(wait)
                elif response.status_code in (502, 503, 504):
                    may_have_arrived = True
                else:
                    raise refusal
                cause = f"says: {refusal}"
            deadline = deadline or time.monotonic() + self._patience_seconds
            if (
                may_have_arrived and repeat == "once"
            ) or time.monotonic() + pause_seconds > deadline:
                is_in_doubt = may_have_arrived and method != "GET"
                doubt = ". The request may have taken effect" if is_in_doubt else ""
                raise ClearingError(f"the service at {self._http.base_url} {cause}{doubt}")
            time.sleep(pause_seconds)
            pause_seconds = min(2 * pause_seconds, _LONGEST_PAUSE_SECONDS)

    def _poll(self, *steps: str, wait_seconds: float) -> Any:
        """A clearing's or a round's status, as soon as it has ended or when time is up."""
        deadline = time.monotonic() + wait_seconds
        while True:
            wait = min(max(deadline - time.monotonic(), 0), _LONGEST_POLL_SECONDS)
            status = json.loads(self._send("GET", *steps, wait=round(wait, 3)))
            if status["ended_at"] or time.monotonic() >= deadline:
                return status


def _in_a_path(step: str) -> str:
    if not isinstance(step, str) or _HALF_A_CHARACTER.search(step):
        raise InputError(f"an id or a name must be text, not {quoted(repr(step))}")
    if not step:
        raise InputError("an id or a name must not be empty")
    # Unless they are encoded, "." and ".." are taken for directions.
    return quote(step, safe="").replace(".", "%2E")


def _refusal(response: httpx.Response) -> InputError | ClearingError:
    try:
        document = response.json()
        message = "\n".join(map(printable, document["detail"].split("\n")))
        problems = [_problem(fault) for fault in document.get("errors", ())]
    except (ValueError, TypeError, LookupError, AttributeError):
        return ClearingError(
            f"{response.url.host} answered {response.status_code}, but not as STAR-GS"
        )
    if response.status_code == 401 and "Authorization" in response.request.headers:
        message = "the service does not accept this token. It may have been replaced or revoked"
    elif response.status_code == 401:
        message = "the service needs a token. For a command, set STARGS_TOKEN"
    elif message == "Not Found":
        message = f"the service has nothing at {response.url}. Check its URL, and the id"
    if response.is_server_error:
        return ClearingError(message)
    return Refusal(message, problems, response.status_code)


def _problem(fault: dict[str, str]) -> Problem:
    pointer = fault.get("pointer") or f"#/{fault['parameter']}"
    steps = (unquote(step).replace("~1", "/").replace("~0", "~") for step in pointer.split("/")[1:])
    return Problem(tuple(int(s) if s.isdecimal() else s for s in steps), fault["detail"])
