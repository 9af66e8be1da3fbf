"""Generated markets and the comparison of methods, as the Python API offers them."""

import math
from collections.abc import Collection
from typing import Any

from clearing.contracts.choices import Choices
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.rules import PriceRule
from clearing.documents.reading import check_kind
from clearing.errors import InputError, quoted
from clearing.runtime import Progress, silent, usable_cores
from stargs.study.comparison import Request, compare_on_antennas, compare_pooled
from stargs.study.markets.generate import generate_market
from stargs.study.markets.scenario import Scenario
from stargs.study.methods import (
    ANTENNA_METHODS,
    LP_BOUND,
    MILP,
    POOLED_METHODS,
    SOLVER_SECONDS,
    require,
)
from stargs.study.outcomes import Comparison


def generate(*, progress: Progress = silent, **parameters: Any) -> Market:
    """A seeded market. The parameters are the flags of `stargs generate`; a range is a pair."""
    return generate_market(Scenario.checked(**parameters), progress)


def compare(
    market: Market,
    *,
    time_limit: float = SOLVER_SECONDS,
    skip: Collection[str] = (),
    prices: bool = True,
    price_rule: PriceRule = "critical",
    effort: int | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Run the auction, the baselines and, for `time_limit` seconds, a solver on one market.

    `skip` names methods to leave out. Without `prices`, the auction only selects.
    """
    check_kind(market, Market)
    choices = Choices.checked(price_rule=price_rule, effort=effort)
    choices.checked_for(market)
    skip = [skip] if isinstance(skip, str) else skip
    methods = ANTENNA_METHODS if isinstance(market, AntennaMarket) else POOLED_METHODS
    for name in skip:
        if name not in methods:
            cause = f"is not one of this market's methods: {', '.join(methods)}"
            raise InputError(f"--skip: {quoted(name)} {cause}")
    if not 0 < time_limit < math.inf:
        raise InputError(f"--time-limit: must be a positive number of seconds, not {time_limit:g}")
    if MILP not in skip and LP_BOUND not in skip:
        require("highspy")
    request = Request(skip, time_limit, prices, usable_cores(), progress, choices)
    if isinstance(market, AntennaMarket):
        return compare_on_antennas(market, request)
    return compare_pooled(market, request)
