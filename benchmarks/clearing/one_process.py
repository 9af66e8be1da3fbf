"""One market on one thread: time by phase, memory, and the peers."""

from pathlib import Path

from clearing.engine.warmup import warm_up

import stargs
from benchmarks.clearing.markets import check_expected
from benchmarks.clearing.measuring import check, peak_mb, phases_text, timed
from clearing.contracts.rules import Placement
from clearing.engine.pooled.compiler import compile_market
from clearing.engine.pooled.selection import select
from stargs.cli.progress import PhaseBar

_REPEAT_FOR_SECONDS = 15  # longer than a busy spell of a virtual machine's host


def median_clearing(
    market: stargs.Market, placement: Placement = "best-fit"
) -> tuple[float, dict[str, float], stargs.Settlement]:
    """The median of as many warm runs as fit the time: its time, phases and result."""
    warm_up()
    runs: list[tuple[float, dict[str, float]]] = []
    while sum(seconds for seconds, _ in runs) < _REPEAT_FOR_SECONDS:
        with PhaseBar() as bar:
            seconds, settlement = timed(
                stargs.clear, market, placement=placement, jobs=1, progress=bar
            )
        del bar.seconds["load engine"]
        runs.append((seconds, bar.seconds))
    return *sorted(runs, key=lambda run: run[0])[len(runs) // 2], settlement


def measure_market(path: Path) -> tuple[int, float]:
    """Print one market's figures, and return its tasks and its seconds."""
    read_seconds, market = timed(stargs.read_market, path)
    seconds, phases, settlement = median_clearing(market)
    print(f"\n{path.name}: {len(market.tasks):,} tasks, {len(settlement.winners):,} winners")
    print(f"  stargs.clear, one thread {seconds:11,.3f} s; peak {peak_mb():,.0f} MB")
    print(f"  seconds by phase: (read {read_seconds:.3g}), {phases_text(phases)}")
    check(not stargs.verify(market, settlement, sample=20, seed=0), "the audit passes")
    print(f"  audited, with 20 prices proved; {check_expected(path, settlement)}")

    from benchmarks.clearing.peers import print_peers  # late, to keep HiGHS out of the peak

    print_peers(market, settlement, seconds, phases["price"])
    other_seconds, _, other = median_clearing(market, "least-contended")
    check(not stargs.verify(market, other, sample=20, seed=0), "least-contended passes the audit")
    print(
        f"  {'least-contended':24}{other_seconds:12,.3f} s {other_seconds / seconds:12,.1f}x  "
        f"bid value {other.bid_value:,.0f} ({other.bid_value / settlement.bid_value - 1:+.1%}), "
        f"revenue {other.revenue / settlement.revenue - 1:+.1%}"
    )
    return len(market.tasks), seconds


def time_and_memory(path: Path) -> tuple[float, float]:
    return median_clearing(stargs.read_market(path))[0], peak_mb()


def measure_selection(path: Path) -> None:
    """Read, compile and select, but do not price."""
    warm_up()
    before_mb, seconds = peak_mb(), {}
    seconds["read"], market = timed(stargs.read_market, path)
    seconds["compile"], book = timed(compile_market, market)
    seconds["select"], selection = timed(select, book)
    kb_per_task = (peak_mb() - before_mb) * 1000 / len(market.tasks)
    print(
        f"  {len(market.tasks):9,} tasks, {len(selection.winners):,} winners: "
        f"{phases_text(seconds)} s; peak {peak_mb():,.0f} MB, {kb_per_task:.1f} kB a task"
    )
