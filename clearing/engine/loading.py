"""Finding the model that a placement belongs to, and compiling or loading its kernels."""

import logging
import os
import subprocess
import sys
from contextlib import ExitStack
from importlib import import_module
from typing import Any

from numba.core import event

from clearing.contracts.rules import Placement
from clearing.engine.kernel import KERNELS, cache_root
from clearing.engine.model import Model
from clearing.runtime import Progress, silent, usable_cores

logger = logging.getLogger("stargs")

# By name, so that a market waits only for the kernels of its own model.
_PACKAGES: dict[Placement, str] = {
    "antennas": "antennas",
    "search": "search",
    "best-fit": "pooled",
    "least-contended": "pooled",
}
_loaded: set[str] = set()


def load_model(placement: Placement, progress: Progress = silent) -> Model[Any, Any]:
    """The first call on a machine compiles the model, and the first in a process loads it."""
    _load(_PACKAGES[placement], progress=progress)
    return _model(_PACKAGES[placement])


def load_every_model() -> None:
    """Call this before forking, so that the children share the machine code."""
    _load(*dict.fromkeys(_PACKAGES.values()))


def _model(package: str) -> Model[Any, Any]:
    model: Model[Any, Any] = import_module(f"clearing.engine.{package}.model").MODEL
    return model


def _load(*packages: str, progress: Progress = silent) -> None:
    if not (missing := [package for package in packages if package not in _loaded]):
        return
    models = list(map(_model, missing))
    with ExitStack() as stack:
        listener = _Compiling(missing, stack, progress)
        stack.enter_context(event.install_listener("numba:compile", listener))
        for model in models:
            model.warm_up()
    _loaded.update(missing)


def _compile_ahead(*packages: str) -> None:
    """What a helper runs: the same work from its other end, so that the two meet in the cache."""
    first, *others = map(_model, packages)
    for model in reversed(others):
        (model.warm_up_ahead or model.warm_up)()
    if first.warm_up_ahead:
        first.warm_up_ahead()


class _Compiling(event.Listener):  # type: ignore[misc]
    """When a kernel must be compiled: says why, starts a helper, and shows how far it has come."""

    def __init__(self, packages: list[str], helpers: ExitStack, progress: Progress) -> None:
        self._packages, self._helpers, self._progress = packages, helpers, progress
        self._has_begun = False

    def on_start(self, _: object) -> None:
        if self._has_begun:
            return
        self._has_begun = True
        if cache_root() is None:
            logger.warning(
                "Compiling the engine. Set STARGS_CACHE_DIR to a writable folder to keep it."
            )
            return
        logger.warning("Compiling the engine for this kind of market. This happens once.")
        can_share = len(self._packages) > 1 or _model(self._packages[0]).warm_up_ahead
        if can_share and usable_cores() > 1:
            self._start_helper()

    def on_end(self, _: object) -> None:
        compiled = sum(bool(kernel.overloads) for kernel in KERNELS)
        self._progress("load engine", compiled, len(KERNELS))

    def _start_helper(self) -> None:
        """If it fails, this process compiles the same kernels, and shows the fault."""
        script = f"from {__name__} import _compile_ahead; _compile_ahead(*{self._packages})"
        helper = subprocess.Popen(
            [sys.executable, "-P", "-c", script],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        self._helpers.enter_context(helper)
        self._helpers.callback(helper.kill)
