"""Finding the model that a placement belongs to, and compiling or loading its kernels."""

import logging
from functools import cache
from importlib import import_module
from typing import Any

from numba.core import event

from clearing.contracts.rules import Placement
from clearing.engine.kernel import cache_folder
from clearing.engine.model import Model

logger = logging.getLogger("stargs")

# By name, so that a market waits only for the kernels of its own model.
_PACKAGES: dict[Placement, str] = {
    "best-fit": "pooled",
    "least-contended": "pooled",
    "antennas": "antennas",
}


def load_model(placement: Placement) -> Model[Any, Any]:
    """The first call on a machine compiles the model, and the first in a process loads it."""
    return _load(_PACKAGES[placement])


def load_every_model() -> None:
    """Call this before forking, so that the children share the machine code."""
    for placement in _PACKAGES:
        load_model(placement)


@cache
def _load(package: str) -> Model[Any, Any]:
    model: Model[Any, Any] = import_module(f"clearing.engine.{package}.model").MODEL
    with event.install_listener("numba:compile", _CompileNotice(package)):
        model.warm_up()
    return model


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Says once why nothing seems to happen."""

    def __init__(self, package: str) -> None:
        self._package, self._said = package, False

    def on_start(self, _: object) -> None:
        if self._said:
            return
        self._said = True
        if cache_folder(self._package) is None:
            logger.warning(
                "Compiling the engine. Set STARGS_CACHE_DIR to a writable folder to keep it."
            )
        else:
            logger.warning("Compiling the engine for this kind of market. This happens once.")

    def on_end(self, _: object) -> None:
        """Numba requires both methods."""
