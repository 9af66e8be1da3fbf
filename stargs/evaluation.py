"""Generated markets and the comparison of methods, as the Python API offers them."""

import math
from collections.abc import Collection
from typing import Any

from clearing.contracts.market import Market
from clearing.documents.reading import check_kind
from clearing.errors import InputError, quoted
from clearing.runtime.progress import Progress, silent
from clearing.runtime.threads import usable_cores
from stargs.study import comparison
from stargs.study.extra import require
from stargs.study.markets.generate import generate_market
from stargs.study.markets.scenario import Scenario
from stargs.study.methods import METHODS, MILP, MILP_SECONDS


def generate(*, progress: Progress = silent, **parameters: Any) -> Market:
    """A seeded market. The parameters are the flags of `stargs generate`; a range is a pair."""
    return generate_market(Scenario.checked(**parameters), progress)


def compare(
    market: Market,
    *,
    time_limit: float = MILP_SECONDS,
    skip: Collection[str] = (),
    prices: bool = True,
    progress: Progress = silent,
) -> comparison.Comparison:
    """Run the auction, the baselines and, for `time_limit` seconds, the MILP on one market.

    `skip` names methods to leave out. Without `prices`, the auction only selects.
    """
    check_kind(market, Market)
    skip = [skip] if isinstance(skip, str) else skip
    for name in skip:
        if name not in METHODS:
            raise InputError(f"--skip: {quoted(name)} is not one of {', '.join(METHODS)}")
    if not 0 < time_limit < math.inf:
        raise InputError(f"--time-limit: must be a positive number of seconds, not {time_limit:g}")
    if MILP not in skip:
        require("highspy")
    return comparison.compare(market, skip, time_limit, prices, usable_cores(), progress)
