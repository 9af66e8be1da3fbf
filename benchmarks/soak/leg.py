"""One leg of a soak: clients at work on one service, and the account afterwards."""

import json
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import httpx

from benchmarks.served import Service
from benchmarks.service.client import Case, Client, Wrong
from benchmarks.soak.faults import Fault, FaultInjector
from benchmarks.soak.levels import Levels

RETENTION_SECONDS = 90
# From here on nothing is killed, so that the same processes live long enough to show a leak.
CALM_FROM = 0.7

_LEAK_CLEARINGS = 1000  # with fewer, the processes are still warming up
_DELETING_SECONDS = 10


def run_leg(
    service: Service, cases: list[Case], faults: list[Fault], clients: int, deadline: float
) -> list[str]:
    """Print an account, and return what was wrong."""
    started, client = time.monotonic(), Client(service.http, deadline)
    injector, levels = FaultInjector(service, faults), Levels(service)
    over = threading.Event()
    with ThreadPoolExecutor(clients) as pool, ThreadPoolExecutor(1) as watchers:

        def share_done() -> float:
            return sum(run.done() for run in runs) / len(runs)

        def watch() -> None:  # on a thread of its own, since a frozen API keeps it waiting
            while not over.wait(0.5):
                levels.look(share_done())

        runs = [pool.submit(_clear, client, str(key), case) for key, case in enumerate(cases)]
        watcher = watchers.submit(watch)
        try:
            while (share := share_done()) < 1:
                injector.go_on(round(share * len(runs)))
                time.sleep(0.1)
        finally:
            over.set()
            injector.end()
            pool.shutdown(wait=False, cancel_futures=True)
    watcher.result()
    service.await_workers()
    outcomes = Counter(run.result() for run in runs)
    retries = sum(service.metric(f"stargs_{job}_retries_total") for job in ("chunk", "coordinator"))
    print(f"  Clearings {listed(outcomes)}, in {time.monotonic() - started:.0f} s")
    print(f"  Faults    {listed(injector.done)}; {retries:.0f} jobs were sent again")
    print(*(f"  {line}" for line in levels.describe()), sep="\n", flush=True)
    problems = [f"{count} {name}" for name, count in outcomes.items() if name != "right"]
    problems += _check_counts(service, cases) + _check_retention(service.http)
    if len(cases) >= _LEAK_CLEARINGS:
        problems += levels.check_processes(CALM_FROM)
    service.http.delete("/v1/clearings", params={"older_than": 0}).raise_for_status()
    return problems + levels.check_emptied()


def _clear(client: Client, key: str, case: Case) -> str:
    try:
        client.collect(case, client.post(case, key))
    except Wrong:
        return "wrong"
    except TimeoutError:
        return "unfinished"
    except httpx.HTTPStatusError as error:
        return f"lost ({error.response.json()['detail']})"
    return "right"


def _check_counts(service: Service, cases: list[Case]) -> list[str]:
    winners = sum(
        count * len(json.loads(settlement)["winners"])
        for settlement, count in Counter(case.settlement for case in cases).items()
    )
    expected = {
        'stargs_clearings_total{outcome="settled"}': len(cases),
        "stargs_clearing_duration_seconds_count": len(cases),
        "stargs_winners_priced_total": winners,
        "stargs_pending_clearings": 0,
    }
    return [
        f"{series} is {found:.0f}, not {count}"
        for series, count in expected.items()
        if (found := service.metric(series)) != count
    ]


def _check_retention(http: httpx.Client) -> list[str]:
    page = {"next_cursor": 2**53}
    while page["next_cursor"]:
        page = http.get(f"/v1/clearings?limit=1000&cursor={page['next_cursor']}").json()
    ends = [datetime.fromisoformat(c["ended_at"]) for c in page["clearings"] if c["ended_at"]]
    age_seconds = max(((datetime.now(UTC) - end).total_seconds() for end in ends), default=0)
    is_overdue = age_seconds > RETENTION_SECONDS + _DELETING_SECONDS
    return [f"a clearing is still kept after {age_seconds:.0f} s"] * is_overdue


def listed(counts: Counter[str]) -> str:
    return ", ".join(f"{count} {name}" for name, count in counts.most_common()) or "none"
