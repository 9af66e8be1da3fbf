"""Clearing a market over HTTP, and checking the settlement against that of one process."""

import math
import time
from contextlib import suppress
from typing import Any, NamedTuple, Self

import httpx

import stargs
from clearing.documents.writing import to_json


class Case(NamedTuple):
    market: bytes
    choices: dict[str, Any]
    settlement: bytes

    @classmethod
    def of(cls, market: stargs.Market, **choices: Any) -> Self:
        return cls(to_json(market), choices, to_json(stargs.clear(market, **choices)))


class Wrong(Exception):
    """The service gave other bytes."""


class Client:
    """A careful one: until the deadline, it repeats any request that may succeed later."""

    def __init__(self, http: httpx.Client, deadline: float = math.inf) -> None:
        self._http, self._deadline = http, deadline

    def post(self, case: Case, key: str | None = None) -> str:
        """Gives the clearing's location."""
        options = {"params": case.choices, "headers": {"Idempotency-Key": key} if key else {}}
        return self.ask("POST", "/v1/clearings", content=case.market, **options).headers["Location"]

    def collect(self, case: Case, location: str) -> Any:
        """Wait for the end, check the settlement, and give the last status."""
        while not (status := self.ask("GET", f"{location}?wait=10").json())["ended_at"]:
            pass
        if self.ask("GET", f"{location}/settlement").content != case.settlement:
            raise Wrong(location)
        return status

    def seconds_to_clear(self, case: Case) -> float:
        started = time.perf_counter()
        self.collect(case, self.post(case))
        return time.perf_counter() - started

    def await_state(self, location: str, *states: str) -> None:
        while (status := self.ask("GET", location).json())["state"] not in states:
            if status["ended_at"]:
                raise SystemExit(f"The clearing was {status['state']} too soon: use a larger one")
            time.sleep(0.005)

    def ask(self, method: str, path: str, **options: Any) -> httpx.Response:
        while time.monotonic() < self._deadline:
            with suppress(httpx.TransportError):
                response = self._http.request(method, path, **options)
                if response.status_code not in (429, 503):
                    return response.raise_for_status()
            time.sleep(0.1)
        raise TimeoutError
