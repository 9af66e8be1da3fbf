"""Timing methods and auditing their plans, on either kind of market."""

import time
from collections.abc import Callable, Collection, Iterable
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from clearing.contracts.choices import Choices
from clearing.contracts.market import Market
from clearing.contracts.rules import Placement
from clearing.contracts.settlement import Settlement
from clearing.engine import pipeline
from clearing.engine.pipeline import price_on_threads
from clearing.errors import ClearingError
from clearing.runtime import Progress, silent
from stargs.study.comparison.outcomes import Outcome
from stargs.study.solving.values import bid_value


class Request(NamedTuple):
    skip: Collection[str]
    solver_seconds: float
    prices: bool
    threads: int = 1
    progress: Progress = silent


class Attempt(NamedTuple):
    served: Collection[str]  # the ids of the tasks that its plan completes
    audit: Callable[[], Iterable[str]]  # gives the plan's faults
    findings: dict[str, Any]  # further fields of its outcome


def measure(
    market: Market, names: Iterable[str], attempt: Callable[[str], Attempt], request: Request
) -> dict[str, Outcome]:
    """A plan that fails the audit raises ClearingError. The audit is not in a method's time."""
    outcomes = {}
    for name in (name for name in names if name not in request.skip):
        request.progress(name, 0, 0)
        started = time.perf_counter()
        served, audit, findings = attempt(name)
        seconds = time.perf_counter() - started
        if fault := next(iter(audit()), None):
            raise ClearingError(f"the plan of {name} fails the audit: {fault}")
        value = bid_value(market, served)
        outcomes[name] = Outcome(accepted=len(served), bid_value=value, seconds=seconds, **findings)
    return outcomes


def clear_as(name: str, market: Market, placement: Placement, request: Request) -> Settlement:
    """Its progress is reported under the method's name."""

    def progress(phase: str, done: int, total: int) -> None:
        request.progress(f"{name} {phase}", done, total)

    price = partial(price_on_threads, threads=request.threads)
    return pipeline.clear(market, Choices(placement=placement), price, progress)


def with_shares(outcomes: dict[str, Outcome], bound: Decimal) -> dict[str, Outcome]:
    shared = {}
    for name, outcome in outcomes.items():
        if (value := outcome.bid_value) > bound:
            raise ClearingError(f"the bound is wrong: {name} reaches {value:f}, over {bound:f}")
        share = float(value / bound) if bound else 1.0
        shared[name] = outcome.model_copy(update={"share_of_bound": share})
    return shared
