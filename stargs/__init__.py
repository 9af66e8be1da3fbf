"""STAR-GS: exact, truthful auction clearing for ground-station time.

The names in `__all__` are the public Python API; docs/python.md describes them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stargs.shadowing import check_not_shadowed

if TYPE_CHECKING:
    from clearing.contracts.market import Market as Market
    from clearing.contracts.plan import Plan as Plan
    from clearing.contracts.settlement import Settlement as Settlement
    from clearing.documents.reading import read_market as read_market
    from clearing.documents.reading import read_plan as read_plan
    from clearing.documents.reading import read_settlement as read_settlement
    from clearing.documents.writing import write as write
    from clearing.errors import ClearingError as ClearingError
    from clearing.errors import InputError as InputError
    from stargs.amending import amend as amend
    from stargs.auction import clear as clear
    from stargs.auction import verify as verify
    from stargs.building import build_market as build_market
    from stargs.building import find_passes as find_passes
    from stargs.client import Client as Client
    from stargs.evaluation import compare as compare
    from stargs.evaluation import generate as generate
    from stargs.inputs.orbits.records import Pass as Pass
    from stargs.report import render_report as render_report
    from stargs.results import contacts as contacts
    from stargs.results import explain as explain
    from stargs.results import export as export
    from stargs.results import payments as payments
    from stargs.results import reserve_curve as reserve_curve

# Each name is imported on first use, so that `stargs --help` does not wait for numba.
_HOMES = {
    "ClearingError": "clearing.errors",
    "Client": "stargs.client",
    "InputError": "clearing.errors",
    "Market": "clearing.contracts.market",
    "Pass": "stargs.inputs.orbits.records",
    "Plan": "clearing.contracts.plan",
    "Settlement": "clearing.contracts.settlement",
    "amend": "stargs.amending",
    "build_market": "stargs.building",
    "clear": "stargs.auction",
    "compare": "stargs.evaluation",
    "contacts": "stargs.results",
    "explain": "stargs.results",
    "export": "stargs.results",
    "find_passes": "stargs.building",
    "generate": "stargs.evaluation",
    "payments": "stargs.results",
    "read_market": "clearing.documents.reading",
    "read_plan": "clearing.documents.reading",
    "read_settlement": "clearing.documents.reading",
    "render_report": "stargs.report",
    "reserve_curve": "stargs.results",
    "verify": "stargs.auction",
    "write": "clearing.documents.writing",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stargs' has no attribute {name!r}")
    check_not_shadowed("clearing")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
