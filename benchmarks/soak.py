"""Many clients clear markets while parts of the service are killed. None may be lost or wrong.

The seed fixes the markets, the victims, and after how many clearings each kill comes.
"""

import argparse
import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import httpx

import stargs
from benchmarks.served import Service, served
from clearing.documents.writing import to_json
from stargs.evaluation import generate

_VICTIMS = ("pool child", "worker", "api", "redis", "everything")
_CLEARINGS_BETWEEN_KILLS = (5, 35)


class Case(NamedTuple):
    market: bytes
    price_rule: str
    settlement: bytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("markets", nargs="*", type=Path, help="default: generated markets")
    parser.add_argument("--clearings", type=int, default=500)
    parser.add_argument("--clients", type=int, default=16)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--minutes", type=float, default=15, help="give up after this long")
    parser.add_argument("--lease-seconds", type=float, default=3)
    parser.add_argument("--redis-server", metavar="PROGRAM", help="default: the embedded server")
    options = parser.parse_args()

    rng = random.Random(options.seed)
    cases = rng.choices(_make_cases(options.markets, options.seed), k=options.clearings)
    with (
        ThreadPoolExecutor(options.clients) as clients,
        served(2, options.redis_server, lease_seconds=options.lease_seconds) as service,
    ):
        started = time.monotonic()
        deadline = started + 60 * options.minutes
        runs = [clients.submit(_clear, service.http, *each, deadline) for each in enumerate(cases)]
        kills = _wreak_havoc(service, runs, rng)
        verdicts = Counter(run.result() for run in runs)
        service.await_workers()
        counted = service.metric('stargs_clearings_total{outcome="settled"}')
        pending = service.metric("stargs_pending_clearings")
        retried = sum(service.metric(f"stargs_{j}_retries_total") for j in ("chunk", "coordinator"))

    print(f"Clearings  {_listed(verdicts)}, in {time.monotonic() - started:.0f} s")
    print(f"Kills      {_listed(kills)}")
    print(f"Metrics    {counted:.0f} settled, {pending:.0f} pending, {retried:.0f} jobs sent again")
    sys.exit(0 if verdicts["right"] == counted == len(cases) and not pending else 1)


def _make_cases(paths: list[Path], seed: int) -> list[Case]:
    # The largest has enough winners to be priced in several chunks.
    markets = [stargs.read_market(path) for path in paths] or [
        generate(tasks=tasks, stations=stations, seed=seed)
        for tasks, stations in ((0, 2), (40, 2), (300, 4), (900, 8), (2500, 24))
    ]
    return [
        Case(to_json(market), rule, to_json(stargs.clear(market, price_rule=rule)))
        for market in markets
        for rule in ("critical", "published")
    ]


def _clear(http: httpx.Client, number: int, case: Case, deadline: float) -> str:
    """Behave as a careful client: repeat any request that fails, under one idempotency key."""

    def insist(method: str, path: str, **options: Any) -> httpx.Response:
        while time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                response = http.request(method, path, **options)
                if response.status_code not in (429, 503):
                    return response.raise_for_status()
            time.sleep(0.2)
        raise TimeoutError

    try:
        path, key = f"/v1/clearings?price_rule={case.price_rule}", {"Idempotency-Key": str(number)}
        location = insist("POST", path, content=case.market, headers=key).headers["Location"]
        while not insist("GET", f"{location}?wait=10").json()["ended_at"]:
            pass
        settlement = insist("GET", f"{location}/settlement").content
    except TimeoutError:
        return "unfinished"
    except httpx.HTTPStatusError as error:
        return f"lost ({error.response.text})"
    return "right" if settlement == case.settlement else "wrong"


def _wreak_havoc(service: Service, runs: list[Future[str]], rng: random.Random) -> Counter[str]:
    kills: Counter[str] = Counter()
    next_kill = rng.randint(*_CLEARINGS_BETWEEN_KILLS)
    while (done := sum(run.done() for run in runs)) < len(runs):
        if done >= next_kill:
            next_kill += rng.randint(*_CLEARINGS_BETWEEN_KILLS)
            victim = rng.choice(_VICTIMS)
            pids = _living(service, victim)
            kills[victim] += bool(pids)
            for pid in pids:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
        time.sleep(0.05)
        service.start_missing()
    return kills


def _living(service: Service, victim: str) -> list[int]:
    """Only descendants of this process: an id in the log may since have passed to a stranger."""
    table = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid="], text=True)
    parents = {int(pid): int(parent) for pid, parent in map(str.split, table.splitlines())}
    roles = service.roles()
    ours = {r: pid for r, pid in roles.items() if parents.get(pid) in (os.getpid(), roles["serve"])}
    if victim == "pool child":
        return [pid for pid, parent in parents.items() if parent == ours.get("worker")][:1]
    return [pid for role, pid in ours.items() if victim in (role, "everything")]


def _listed(counts: Counter[str]) -> str:
    return ", ".join(f"{count} {name}" for name, count in counts.most_common())


if __name__ == "__main__":
    main()
