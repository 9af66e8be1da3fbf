"""The choices that a clearing offers. Free of heavy imports, so that `--help` can list them."""

from typing import Literal, get_args

from clearing.errors import InputError, quoted

Search = Literal["replay", "bisection"]
PriceRule = Literal["critical", "published"]
Placement = Literal["best-fit", "least-contended"]


def check_choices(search: str, price_rule: str, placement: str) -> None:
    for name, value, choices in (
        ("search", search, get_args(Search)),
        ("price_rule", price_rule, get_args(PriceRule)),
        ("placement", placement, get_args(Placement)),
    ):
        if value not in choices:
            raise InputError(f"{name}: {quoted(value)} is not one of {', '.join(choices)}")
