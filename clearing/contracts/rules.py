"""The values that a clearing's choices take. Free of heavy imports, so `--help` can list them."""

from typing import Literal, NamedTuple

Search = Literal["replay", "bisection"]
PriceRule = Literal["critical", "published"]
Placement = Literal["best-fit", "least-contended", "antennas"]


class Offer(NamedTuple):
    """The rules that apply to one format of market. The first of each is the default."""

    price_rules: tuple[PriceRule, ...]
    placements: tuple[Placement, ...]


OFFERS = {
    "stargs.market/1": Offer(("critical", "published"), ("best-fit", "least-contended")),
    "stargs.market/2": Offer(("critical",), ("antennas",)),
}


def misfit(market_format: str, price_rule: PriceRule, placement: Placement) -> str | None:
    """Why these rules cannot clear a market of this format, or None if they can."""
    offer = OFFERS[market_format]
    for name, value, offered in (
        ("price rule", price_rule, offer.price_rules),
        ("placement", placement, offer.placements),
    ):
        if value not in offered:
            return (
                f'the {name} "{value}" does not apply to a {market_format}, '
                f"which takes {' or '.join(offered)}"
            )
    return None
