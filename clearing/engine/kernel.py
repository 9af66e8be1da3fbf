"""How the engine's functions are compiled, and where the machine code is kept."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def cache_folder(package: Path) -> Path | None:
    """A writable folder for this exact source of one model, or None if there is none.

    Numba notices a change to a kernel's own file but not to a kernel that it calls, so a shared
    folder could serve stale code after an upgrade.
    """
    sources = hashlib.sha256()
    for path in (Path(__file__), *sorted(package.rglob("*.py"))):
        sources.update(path.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    roots = (
        os.environ.get("STARGS_CACHE_DIR"),
        os.environ.get("NUMBA_CACHE_DIR"),
        f"{user_cache}/stargs",
        str(Path(__file__).with_name("__pycache__")),
    )
    for root in filter(None, roots):
        folder = Path(root, f"{package.name}-{sources.hexdigest()[:16]}")
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def _compiled(function: Function, **options: bool) -> Function:
    subfolders = function.__module__.count(".") - "clearing.engine.model.module".count(".")
    folder = cache_folder(Path(function.__code__.co_filename).parents[subfolders])
    others_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        # Kernels never allocate, so they can do without numba's atomic reference counts.
        jit = numba.njit(cache=folder is not None, nogil=True, _nrt=False, **options)
        return cast(Function, _with_wide_integers(jit(function)))
    finally:
        numba.config.CACHE_DIR = others_folder


def _with_wide_integers(compiled: Any) -> Any:
    """Numba would compile a part again for each mix of 32-bit, 64-bit and constant arguments."""
    if numba.config.DISABLE_JIT:
        return compiled
    compile_for = compiled.get_call_template

    def wide(kind: Any) -> Any:
        is_signed = isinstance(kind, numba.types.Integer) and kind.signed
        return numba.types.int64 if is_signed else numba.types.unliteral(kind)

    compiled.get_call_template = lambda kinds, named: compile_for(tuple(map(wide, kinds)), named)
    return compiled


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is serial: numba's thread pool breaks on fork."""
    return _compiled(function, no_cfunc_wrapper=True)


def routine(function: Function) -> Function:
    """Compile a long part of a kernel, which has several callers. Python cannot call it."""
    return _compiled(function, no_cfunc_wrapper=True, no_cpython_wrapper=True)


def step(function: Function) -> Function:
    """Compile a part of a kernel, inlined because a call would copy every array's descriptor."""
    return _compiled(function, no_cfunc_wrapper=True, no_cpython_wrapper=True, forceinline=True)
