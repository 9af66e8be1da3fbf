"""The values that a clearing's choices take. Free of heavy imports, so `--help` can list them."""

from typing import Literal, NamedTuple

Search = Literal["replay", "bisection"]
PriceRule = Literal["critical", "published", "customer"]
Placement = Literal["best-fit", "least-contended", "antennas", "search"]

_POOLED: tuple[Placement, ...] = ("best-fit", "least-contended")
# Each format's price rules, and the placements of each. The first placement is the default.
OFFERS: dict[str, dict[PriceRule, tuple[Placement, ...]]] = {
    "stargs.market/1": {"critical": _POOLED, "published": _POOLED, "customer": _POOLED},
    "stargs.market/2": {"critical": ("antennas",), "customer": ("search",)},
}


def usual_effort(tasks: int) -> int:
    """That of the placement "search", unless another is asked for."""
    return min(5 + tasks // 25, 1000)


class Misfit(NamedTuple):
    choice: Literal["price_rule", "placement", "effort"]
    cause: str


def misfit(
    market_format: str, price_rule: PriceRule, placement: Placement | None, effort: int | None
) -> Misfit | None:
    """Why these rules cannot clear a market of this format, or None if they can."""
    offer = OFFERS[market_format]
    if price_rule not in offer:
        cause = f'the price rule "{price_rule}" does not apply to a {market_format}'
        return Misfit("price_rule", f"{cause}, which takes {' or '.join(offer)}")
    placements = offer[price_rule]
    if placement is not None and placement not in placements:
        is_elsewhere = any(placement in others for others in offer.values())
        where = f'the price rule "{price_rule}"' if is_elsewhere else f"a {market_format}"
        cause = f'the placement "{placement}" does not apply to {where}'
        return Misfit("placement", f"{cause}, which takes {' or '.join(placements)}")
    if effort is not None and "search" not in placements:
        cause = 'effort applies only on antennas under the price rule "customer"'
        return Misfit("effort", f"{cause}, where the plan is searched for")
    return None
