"""By how much a killed or frozen part delays a clearing, with default settings."""

import signal
import statistics
import subprocess
import sys
import time
from contextlib import ExitStack, suppress

import psutil

from benchmarks.served import PARTS, Service, served
from benchmarks.service.client import Case, Client
from clearing.runtime import usable_cores

_REST_SECONDS = 5  # the supervisor is slower to restart what has only just started
_BUSY_SECONDS = 20
_SPINNERS_PER_CORE = 16
_SPIN = f"import time\nend = time.time() + {_BUSY_SECONDS}\nwhile time.time() < end: pass"


def measure_recovery(case: Case, repeats: int) -> None:
    """Nothing frozen is ever resumed: the service has to notice by itself."""
    with served(2, None) as service:
        client = Client(service.http)
        usual = statistics.median(client.seconds_to_clear(case) for _ in range(3))
        print(
            f"The longest of {repeats} delays to a clearing of {usual:.1f} s, struck as it prices"
        )
        for part in PARTS:
            delays = [
                max(_struck_seconds(service, case, part, number) for _ in range(repeats)) - usual
                for number in (signal.SIGKILL, signal.SIGSTOP)
            ]
            print(f"  {part:<14} killed {delays[0]:4.1f} s   frozen {delays[1]:4.1f} s", flush=True)


def measure_busy(case: Case) -> None:
    with served(2, None) as service, ExitStack() as stack:
        client, times = Client(service.http), []
        spinners = [
            stack.enter_context(subprocess.Popen([sys.executable, "-c", _SPIN]))
            for _ in range(_SPINNERS_PER_CORE * usable_cores())
        ]
        while spinners[0].poll() is None:
            times.append(client.seconds_to_clear(case))
        retries = sum(service.metric(f"stargs_{j}_retries_total") for j in ("chunk", "coordinator"))
        ended = sum(len(service.events(event)) for event in ("process died", "pool process ended"))
    print(
        f"With {_SPINNERS_PER_CORE} other programs on each core, {len(times)} clearings were right"
    )
    print(
        f"  longest {max(times):.1f} s, {retries:.0f} jobs sent again, {ended} processes replaced"
    )


def _struck_seconds(service: Service, case: Case, part: str, number: int) -> float:
    time.sleep(_REST_SECONDS)
    client, victims = Client(service.http), service.processes(part)
    started, location = time.perf_counter(), client.post(case)
    client.await_state(location, "pricing")
    if part == "pool process":
        victims = [max(victims, key=lambda process: process.status() == psutil.STATUS_RUNNING)]
    for victim in victims:
        with suppress(psutil.NoSuchProcess):
            victim.send_signal(number)
    client.collect(case, location)
    return time.perf_counter() - started
