"""Clear markets and apply events under seeded faults. None may be lost, wrong or counted twice.

Half run on the embedded server, and half on a server with a replica, which can fail over.
"""

import argparse
import random
import secrets
import sys
import time
from pathlib import Path

import stargs
from benchmarks.served import served
from benchmarks.service.client import Case
from benchmarks.soak.events import run_events
from benchmarks.soak.faults import plan_faults
from benchmarks.soak.leg import CALM_FROM, RETENTION_SECONDS, run_leg
from broker.embedded import server_program

# Tasks, search, and how often it is drawn. By bisection even a small market has several chunks.
_SHAPES = ((0, "replay", 1), (40, "replay", 8), (100, "bisection", 4), (400, "replay", 3))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("markets", nargs="*", type=Path, help="default: generated markets")
    parser.add_argument("--clearings", type=int, default=10_000)
    parser.add_argument("--events", type=int, help="default: a fifth as many as clearings")
    parser.add_argument("--faults", type=int, default=80)
    parser.add_argument("--clients", type=int, default=8)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--minutes", type=float, default=60, help="give up after this long")
    parser.add_argument("--redis-server", metavar="PROGRAM", help="for the half with a replica")
    options = parser.parse_args()
    if options.clearings < 2:
        parser.error("--clearings must be at least 2")

    rng, deadline = random.Random(options.seed), time.monotonic() + 60 * options.minutes
    choices = [Case.of(stargs.read_market(path)) for path in options.markets]
    cases = rng.choices(choices or _generated(options.seed), k=options.clearings)
    legs = {
        "the embedded server": None,
        "a replicated one": options.redis_server or server_program(),
    }
    problems = []
    for index, (name, program) in enumerate(legs.items()):
        print(f"On {name}", flush=True)
        its_cases, has_replica = cases[index::2], program is not None
        faults = plan_faults(rng, int(CALM_FROM * len(its_cases)), options.faults // 2, has_replica)
        settings = {"retention_seconds": RETENTION_SECONDS}
        with served(2, program, has_replica=has_replica, **settings) as service:
            problems += run_leg(service, its_cases, faults, options.clients, deadline)
        # On a service of their own, since rounds have clearings that the account above lacks.
        if events := (options.clearings // 5 if options.events is None else options.events) // 2:
            faults = plan_faults(rng, int(CALM_FROM * events), options.faults // 4, has_replica)
            token = secrets.token_hex(16)
            with served(2, program, has_replica=has_replica, api_token=token) as service:
                seed = options.seed + index
                problems += run_events(service, token, seed, events, faults, options.clients)
    if problems:
        sys.exit("FAILED: " + "; ".join(problems))
    print("None was lost, wrong or counted twice, and nothing was left behind")


def _generated(seed: int) -> list[Case]:
    cases = []
    for tasks, search, weight in _SHAPES:
        shape = {"tasks": tasks, "seed": seed, "stations": 2, "satellites_per_plane": 4}
        pooled, antennas = (stargs.generate(preset=p, **shape) for p in ("day-900", "antennas-900"))
        cases += weight * [
            Case.of(pooled, search=search),
            Case.of(pooled, search=search, placement="least-contended", price_rule="published"),
            *2 * [Case.of(antennas, search=search)],
        ]
    shape = {"tasks": 40, "seed": seed, "stations": 2, "satellites_per_plane": 4, "customers": 3}
    pooled, antennas = (stargs.generate(preset=p, **shape) for p in ("day-900", "antennas-900"))
    by_customer = {"price_rule": "customer"}
    return [*cases, Case.of(pooled, **by_customer), Case.of(antennas, **by_customer, effort=1)]


if __name__ == "__main__":
    main()
