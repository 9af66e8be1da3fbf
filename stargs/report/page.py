"""Putting the report together: its figures, its data, its style and its script."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import partial
from operator import attrgetter
from typing import NamedTuple, Self

import pydantic_core
from jinja2 import Template
from markupsafe import Markup

from clearing.audit import check_sound
from clearing.contracts import money
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.plan import Plan, settlement_of
from clearing.contracts.settlement import Settlement
from clearing.results.brief import share_in_brief
from clearing.results.live import live_view
from clearing.results.rows import Outcome
from clearing.results.view import View
from clearing.runtime import collector_paused
from stargs.report import wording
from stargs.report.data import Decimals, Indexes, antenna_part, outcome_code, page_data, pooled_part
from stargs.report.templating import SHARED_STYLE, asset, environment, inline_policy

_PACKAGE = "stargs.report"


class Totals(NamedTuple):
    """Exact sums over the tasks that the reader may see."""

    payments: Decimal
    credits: Decimal  # for what was dropped or cancelled after the close
    bid_value: Decimal
    sold_gb: Decimal
    asked_gb: Decimal
    sold_minutes: Decimal
    asked_minutes: Decimal
    outcomes: Counter[str]

    @classmethod
    def of(cls, view: View) -> Self:
        winners = [row for row in view.outcomes if row.outcome == "won"]
        served = [row for row in winners if row.state in (None, "booked")]

        def total(field: str, rows: list[Outcome]) -> Decimal:
            return money.total(filter(None, map(attrgetter(field), rows)))

        return cls(
            payments=total("payment", winners),
            credits=total("credit", winners),
            bid_value=money.total(money.times(row.bid, row.quantity) for row in winners),
            sold_gb=total("size_gb", served),
            asked_gb=total("size_gb", view.outcomes),
            sold_minutes=total("minutes", served),
            asked_minutes=total("minutes", view.outcomes),
            outcomes=Counter(map(outcome_code, view.outcomes)),
        )

    @property
    def owed(self) -> Decimal:
        return money.EXACT.subtract(self.payments, self.credits)


@collector_paused()
def render_report(
    market: Market, settlement: Settlement | Plan, *, customer: str | None = None
) -> str:
    """The report as HTML. With `customer`, it holds only what that customer may see.

    Raises InputError if the settlement fails the audit, or if no task is that customer's.
    """
    check_sound(market, settlement)
    return unaudited_report(market, settlement, customer)


def unaudited_report(market: Market, settlement: Settlement | Plan, customer: str | None) -> str:
    """For a caller that sees to the audit."""
    view, settlement = live_view(market, settlement, customer), settlement_of(settlement)
    view = replace(view, contacts=[row for row in view.contacts if row.state == "planned"])
    indexes, decimals = Indexes.of(view), Decimals.of(view)
    if isinstance(market, AntennaMarket):
        model, part = "antennas", antenna_part(market, view, indexes)
    else:
        model, part = "pooled", pooled_part(market, settlement, view, indexes)
    data = page_data(view, indexes, decimals) | part.data
    style = SHARED_STYLE + asset(_PACKAGE, "styles/report.css")
    scripts = "market", model, "charts", "timeline", "tasks", "page"  # which share one scope
    script = "\n".join(asset(_PACKAGE, f"scripts/{name}.js") for name in scripts)
    # The templates get neither document, so they cannot show a customer more than its view.
    return _template(view.currency, decimals).render(
        view=view,
        rules=settlement.rules,
        totals=Totals.of(view),
        outcome_words=data["outcomes"],
        share_in_brief=share_in_brief,
        operator=part.operator and {**part.operator, "market_digest": settlement.market_digest},
        policy=f"{inline_policy(style, script)}; form-action 'none'",
        style=Markup(style),
        script=Markup(script),
        # Without "<" no id can close the element that holds the data.
        data=Markup(pydantic_core.to_json(data).decode().replace("<", "\\u003c")),
    )


def _template(currency: str | None, decimals: Decimals) -> Template:
    filters: dict[str, Callable[..., str]] = {
        "money": partial(wording.rounded, currency=currency),
        "exact_money": partial(wording.in_full, currency=currency),
        "size": f"{{:,.{decimals.size}f}}".format,
    }
    return environment(_PACKAGE, filters).get_template("report.html")
