"""Putting the page together: its figures, its data, its style and its script."""

import json
from collections import Counter
from decimal import Decimal
from typing import get_args

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from clearing.contracts import money
from clearing.contracts.market import Market
from clearing.contracts.settlement import Reason, Settlement
from clearing.errors import printable
from clearing.results.plan import list_contacts, list_payments
from clearing.results.reserve import ReserveCurve
from clearing.results.soundness import check_sound
from clearing.results.usage import sharing, station_use, stretches_by
from clearing.results.wording import clock_period, grouped
from clearing.runtime.collector import collector_paused
from stargs.report.assets import hash_source, joined
from stargs.report.data import page_data

# The files of each kind are joined in this order. The scripts share one scope.
_STYLES = ("theme", "controls", "layout")
_SCRIPTS = (
    "format",
    "market",
    "plot",
    "axes",
    "pager",
    "lanes",
    "timeline",
    "prices",
    "reserve",
    "table",
    "detail",
    "main",
)


@collector_paused()
def render_report(market: Market, settlement: Settlement) -> str:
    """The report as HTML. Raises InputError if the settlement fails the audit."""
    check_sound(market, settlement)
    contacts = list_contacts(market, settlement)
    stretches = stretches_by("station", contacts)
    stations = station_use(market, settlement)
    curve = ReserveCurve([(market, settlement)], market.reserve_price)
    data = page_data(market, settlement, stations, stretches, curve)
    reasons = Counter(loser.reason for loser in settlement.losers)
    style, script = _joined("styles", _STYLES, "css"), _joined("scripts", _SCRIPTS, "js")
    return (
        _environment()
        .get_template("report.html")
        .render(
            market=market,
            settlement=settlement,
            horizon=clock_period(market, 0, market.slots - 1),
            sold_gb=money.total(row.size_gb for row in list_payments(market, settlement)),
            asked_gb=money.total(task.size_gb for task in market.tasks),
            stations=stations,
            reasons={reason: reasons[reason] for reason in get_args(Reason)},
            station_sharing=sharing(stretches),
            satellite_sharing=sharing(stretches_by("satellite", contacts)),
            best=curve.best,
            policy=_content_security_policy(style, script),
            style=Markup(style),
            script=Markup(script),
            # Without "<" no id can close the element that holds the data.
            data=Markup(json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")),
        )
    )


def _joined(folder: str, names: tuple[str, ...], extension: str) -> str:
    return joined(*(f"{folder}/{name}.{extension}" for name in names))


def _content_security_policy(style: str, script: str) -> str:
    """Only this style and this script may run, and nothing may be fetched."""
    return (
        f"default-src 'none'; style-src {hash_source(style)}; script-src {hash_source(script)}; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("stargs.report", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(grouped=grouped, percent=_percent, printable=printable)
    return environment


def _percent(part: Decimal | float, whole: Decimal | float = 1) -> str:
    return f"{float(part) / float(whole) if whole else 0:.1%}"
