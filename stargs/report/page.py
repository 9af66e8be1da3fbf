"""Putting the page together: its figures, its data, its style and its script."""

import json

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from clearing.audit import check_sound
from clearing.contracts.market import AntennaMarket, Market
from clearing.contracts.settlement import Settlement
from clearing.results.view import view_of
from clearing.runtime import collector_paused
from stargs.report.antennas import antenna_part
from stargs.report.assets import hash_source, joined
from stargs.report.data import Indexes, page_data
from stargs.report.formats import Decimals, template_filters
from stargs.report.outcomes import Totals
from stargs.report.pooled import pooled_part

# The files of each kind are joined in this order. The scripts share one scope.
_STYLES = ("theme", "controls", "layout", "tables", "overlays")
_SCRIPTS = (
    *("market", "format", "sums", "pager", "detail", "models/{model}"),
    *("charts/plot", "charts/axes", "charts/prices", "charts/reserve"),
    *("timeline/lanes", "timeline/pointer", "timeline/view"),
    *("tasks/sheet", "tasks/filter", "tasks/download", "tasks/table"),
    "main",
)


@collector_paused()
def render_report(market: Market, settlement: Settlement, *, customer: str | None = None) -> str:
    """The report as HTML. With `customer`, it holds only what that customer may see.

    Raises InputError if the settlement fails the audit, or if no task is that customer's.
    """
    check_sound(market, settlement)
    view = view_of(market, settlement, customer)
    indexes, decimals = Indexes.of(view), Decimals.of(view)
    if isinstance(market, AntennaMarket):
        model, part = "antennas", antenna_part(market, view, indexes)
    else:
        model, part = "pooled", pooled_part(market, settlement, view, indexes)
    data = page_data(view, indexes, decimals) | part.data
    style = joined(*(f"styles/{name}.css" for name in _STYLES))
    script = joined(*(f"scripts/{name.format(model=model)}.js" for name in _SCRIPTS))
    # The templates get neither document, so they cannot show a customer more than its view.
    return _template(view.currency, decimals).render(
        view=view,
        rules=settlement.rules,
        totals=Totals.of(view),
        outcome_words=data["outcomes"],
        operator=part.operator and {**part.operator, "market_digest": settlement.market_digest},
        policy=_content_security_policy(style, script),
        style=Markup(style),
        script=Markup(script),
        # Without "<" no id can close the element that holds the data.
        data=Markup(json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")),
    )


def _content_security_policy(style: str, script: str) -> str:
    """Only this style and this script may run, and nothing may be fetched."""
    return (
        f"default-src 'none'; style-src {hash_source(style)}; script-src {hash_source(script)}; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )


def _template(currency: str | None, decimals: Decimals) -> Template:
    environment = Environment(
        loader=PackageLoader("stargs.report", "templates"),
        extensions=["jinja2.ext.do"],
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(template_filters(currency, decimals))
    return environment.get_template("report.html")
