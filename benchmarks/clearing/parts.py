"""The parts of the benchmark. The docstring of each is its help."""

from collections.abc import Callable

from benchmarks.clearing.bench import Bench
from benchmarks.clearing.projection import projection
from benchmarks.clearing.results import Result, Trial, Way
from benchmarks.clearing.starting import example, start
from clearing.contracts.rules import Placement

WARM: Way = "warm on one core"
THREADS: Way = "on two threads"
WORKERS: Way = "on two workers"
POOLED: tuple[Placement, ...] = ("best-fit", "least-contended")


def day(bench: Bench) -> None:
    """A day of 900 and of 10,000 tasks, against the release and the paper's price search."""
    for market in ("day-900", "day-10k"):
        for placement in POOLED:
            for way in (WARM, THREADS):
                _against_release(bench, Trial(market=market, placement=placement, way=way))
            bench.measure(Trial(market=market, placement=placement, way=WORKERS))
    _against_bisection(bench, Trial(market="day-900", placement="best-fit", way=WARM))


def day_large(bench: Bench) -> None:
    """A day of 100,000 tasks, against the release; and workers against threads."""
    for placement in POOLED:
        _against_release(bench, Trial(market="day-100k", placement=placement, way=WORKERS))
        _workers_against_threads(bench, "day-100k", placement)


def workers_large(bench: Bench) -> None:
    """Workers against threads, on 100,000 tasks of each model."""
    for placement in POOLED:
        _workers_against_threads(bench, "day-100k", placement)
    _workers_against_threads(bench, "antennas-100k", "antennas")


def antennas(bench: Bench) -> None:
    """900 and 10,000 tasks on antennas."""
    for market in ("antennas-900", "antennas-10k"):
        _show_value(bench.measure(Trial(market=market, placement="antennas", way=WARM)))
        _workers_against_threads(bench, market, "antennas")
    _against_bisection(bench, Trial(market="antennas-900", placement="antennas", way=WARM))


def antennas_large(bench: Bench) -> None:
    """100,000 tasks on antennas, against the release."""
    _against_release(
        bench, trial := Trial(market="antennas-100k", placement="antennas", way=WORKERS)
    )
    _show_value(bench.measure(trial))


def antennas_long(bench: Bench) -> None:
    """On antennas, lifetimes of 6 to 23 hours and a week of three-day ones, against the release."""
    for market, way in (("antennas-long-10k", WARM), ("antennas-week-5k", THREADS)):
        _against_release(bench, Trial(market=market, placement="antennas", way=way))


def minutes(bench: Bench) -> None:
    """10,000 tasks of which a third ask for minutes, against data alone."""
    data, mixed = (
        bench.measure(Trial(market=market, placement="antennas", way=WARM))
        for market in ("antennas-10k", "minutes-10k")
    )
    if data and mixed:
        print(f"  With minutes it takes {mixed.seconds / data.seconds:.2f} times as long")


def customer(bench: Bench) -> None:
    """900 and 10,000 tasks of six customers under the customer rule; two workers against one."""
    bench.measure(Trial(market="fleets-900", price_rule="customer", way=WORKERS))
    ways: tuple[Way, ...] = WORKERS, "on one worker"
    two, one = bench.compare(
        *(Trial(market="fleets-10k", price_rule="customer", way=way) for way in ways)
    )
    if two and one:
        print(f"  Two workers are {one.seconds / two.seconds:.2f} times as fast as one")


def customer_large(bench: Bench) -> None:
    """100,000 tasks of 20 customers under the customer rule, at effort 0."""
    bench.measure(Trial(market="fleets-100k", price_rule="customer", effort=0, way=WORKERS))


def one_core_large(bench: Bench) -> None:
    """100,000 tasks of each model, warm on one core."""
    for placement in POOLED:
        bench.measure(Trial(market="day-100k", placement=placement, way=WARM))
    bench.measure(Trial(market="antennas-100k", placement="antennas", way=WARM))


def slots(bench: Bench) -> None:
    """The same markets with each slot cut into six."""
    markets: dict[str, Placement] = {
        "antennas-900": "antennas",
        "antennas-10k": "antennas",
        "day-10k": "best-fit",
    }
    for market, placement in markets.items():
        coarse, fine = (
            bench.measure(Trial(market=name, placement=placement, way=WARM))
            for name in (market, bench.markets.cut_finer(market, 6, bench.scratch))
        )
        if coarse and fine:
            print(f"  The shorter slots take {fine.seconds / coarse.seconds:.2f} times as long")


def lifetimes(bench: Bench) -> None:
    """A week of three-day lifetimes, and a geostationary fleet, against the release."""
    for market in ("week-5k", "geo-10k"):
        for placement in POOLED:
            _against_release(bench, Trial(market=market, placement=placement, way=THREADS))


def lifetimes_large(bench: Bench) -> None:
    """The week at four and ten times its size, and the fleet at ten times."""
    for market in ("week-20k", "week-50k", "geo-100k"):
        bench.measure(Trial(market=market, placement="best-fit", way=THREADS))


def million(bench: Bench) -> None:
    """A million tasks in ten days, fully priced on two workers."""
    bench.measure(Trial(market="ten-days-1m", placement="least-contended", way=WORKERS))


def other_market(bench: Bench, market: str) -> None:
    """A file of the user's, by its default placement."""
    trial = Trial(market=market, way=WARM)
    _show_value(result := bench.measure(trial))
    if result and result.placement in POOLED:
        _against_release(bench, trial)


PARTS: dict[str, Callable[[Bench], None]] = {
    part.__name__.replace("_", "-"): part
    for part in (
        *(start, example, day, antennas, minutes, customer, slots, lifetimes),
        *(antennas_long, customer_large),
        *(
            workers_large,
            day_large,
            projection,
            antennas_large,
            one_core_large,
            lifetimes_large,
            million,
        ),
    )
}


def _against_release(bench: Bench, trial: Trial) -> None:
    released = trial.model_copy(update={"is_release": True})
    old, new = bench.compare(released, trial) if bench.release else (None, bench.measure(trial))
    if old and new:
        old_rest, new_rest = (each.seconds_without("start", "price") for each in (old, new))
        print(
            f"  Times as fast as the release: {old.seconds / new.seconds:.2f} in all, "
            f"{old.clearing_seconds / new.clearing_seconds:.2f} in stargs.clear, "
            f"{old_rest / new_rest:.2f} in all but starting and pricing"
        )


def _workers_against_threads(bench: Bench, market: str, placement: Placement) -> None:
    workers, threads = bench.compare(
        *(Trial(market=market, placement=placement, way=way) for way in (WORKERS, THREADS))
    )
    if workers and threads:
        started = workers.seconds_without("start") / threads.seconds_without("start")
        print(
            f"  Workers take {workers.seconds / threads.seconds:.3f} times as long as threads, "
            f"and {started:.3f} with the start aside"
        )


def _against_bisection(bench: Bench, trial: Trial) -> None:
    replay = bench.measure(trial)
    bisection = bench.measure(trial.model_copy(update={"search": "bisection"}))
    if replay and bisection:
        print(f"  Bisection takes {bisection.seconds / replay.seconds:.1f} times as long as replay")


def _show_value(result: Result | None) -> None:
    if result:
        print(f"  Its {result.tasks:,} tasks win a bid value of {result.bid_value:,.0f}")
