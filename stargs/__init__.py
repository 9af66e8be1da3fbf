"""STAR-GS: exact, truthful auction clearing for ground-station time.

The names in `__all__` are the public Python API; docs/python.md describes them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from clearing.documents import read_market as read_market
    from clearing.documents import read_settlement as read_settlement
    from clearing.documents import write as write
    from clearing.errors import ClearingError as ClearingError
    from clearing.errors import InputError as InputError
    from clearing.market import Market as Market
    from clearing.settlement import Settlement as Settlement
    from stargs.auction import clear as clear
    from stargs.auction import verify as verify

# Each name is imported on first use, so that `stargs --help` does not wait for numba.
_HOMES = {
    "ClearingError": "clearing.errors",
    "InputError": "clearing.errors",
    "Market": "clearing.market",
    "Settlement": "clearing.settlement",
    "clear": "stargs.auction",
    "read_market": "clearing.documents",
    "read_settlement": "clearing.documents",
    "verify": "stargs.auction",
    "write": "clearing.documents",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stargs' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
