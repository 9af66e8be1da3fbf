"""Clearing and auditing, as the Python API offers them."""

from functools import partial

from clearing.contracts.choices import Choices
from clearing.contracts.market import Market
from clearing.contracts.plan import Plan, settlement_of
from clearing.contracts.rules import Placement, PriceRule, Search
from clearing.contracts.settlement import Settlement
from clearing.documents.reading import check_kind
from clearing.errors import InputError
from clearing.runtime import Progress, silent, usable_cores


def clear(
    market: Market,
    *,
    search: Search = "replay",
    price_rule: PriceRule = "critical",
    placement: Placement | None = None,
    effort: int | None = None,
    jobs: int | None = None,
    workers: int | None = None,
    redis: str | None = None,
    progress: Progress = silent,
) -> Settlement:
    """Select a market's winners and price them.

    Pricing runs on `jobs` threads (by default one for each core), on a temporary local cluster of
    `workers` processes, or on the running cluster at the URL `redis`. The settlement is the same.
    Left out, `placement` follows the market's format and the rule, and `effort`, which scales the
    work of the placement "search", follows the market's size.
    """
    check_kind(market, Market)
    choices = Choices.checked(
        search=search, price_rule=price_rule, placement=placement, effort=effort
    )
    choices = choices.checked_for(market)
    if sum(choice is not None for choice in (jobs, workers, redis)) > 1:
        raise InputError("jobs, workers and redis each say where to price; give only one")
    _check_counts(jobs=jobs, workers=workers)
    if workers is not None:
        from stargs.cluster.processes import temporary_cluster

        with temporary_cluster(workers) as cluster:  # it starts during the slow imports below
            from stargs.cluster.local import clear_locally

            return clear_locally(market, choices, cluster, progress)
    if redis is not None:
        from stargs.cluster.remote import clear_remotely

        return clear_remotely(market, choices, redis, progress)
    from clearing.engine import pipeline

    price = partial(pipeline.price_on_threads, threads=jobs or usable_cores())
    return pipeline.clear(market, choices, price, progress)


def verify(
    market: Market,
    settlement: Settlement | Plan,
    *,
    prices: bool = False,
    sample: int | None = None,
    seed: int | None = None,
    progress: Progress = silent,
) -> list[str]:
    """Audit a settlement, and return its faults: none if it is right.

    With `prices`, also rerun selection to prove the winners and every price. With `sample`, do
    that for so many prices, drawn at random from `seed`. Either way, a plan's events are replayed.
    """
    from clearing.audit import audit

    check_kind(market, Market)
    check_kind(settlement_of(settlement), Settlement)
    _check_counts(sample=sample)
    progress("audit", 0, 0)
    faults = audit(market, settlement)
    if faults or not (prices or sample):
        return faults
    from clearing.audit.proof import prove
    from clearing.live import replay_faults

    if isinstance(settlement, Plan) and (faults := replay_faults(market, settlement)):
        return faults
    return prove(market, settlement_of(settlement), sample, seed, usable_cores(), progress)


def _check_counts(**counts: int | None) -> None:
    for name, count in counts.items():
        if count is not None and count < 1:
            raise InputError(f"{name}: must be at least 1, but is {count}")
