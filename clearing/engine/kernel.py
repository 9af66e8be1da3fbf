"""How the engine's functions are compiled, and where the machine code is kept."""

import hashlib
import os
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching

from clearing import engine

Function = TypeVar("Function", bound=Callable[..., Any])

_ENGINE = Path(__file__).parent
_CHECKSUM_BYTES = hashlib.sha256().digest_size


@cache
def cache_folder(package: str) -> Path | None:
    """A writable folder for this exact source of one of the engine's packages, or None.

    Numba notices a change to a kernel's own file but not to a kernel that it calls, so a shared
    folder could serve stale code after an upgrade.
    """
    own = _source_of(package)
    imported = sorted(set(re.findall(r"^from clearing\.engine\.(\w+)\.", own, re.M)) - {package})
    shared = [(_ENGINE / name).read_text("utf-8") for name in ("kernel.py", "arrays.py")]
    texts = own, *map(_source_of, imported), *shared, str(numba.config.BOUNDSCHECK)
    sources = hashlib.sha256("".join(texts).encode())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    roots = (
        os.environ.get("STARGS_CACHE_DIR"),
        os.environ.get("NUMBA_CACHE_DIR"),
        f"{user_cache}/stargs",
        str(_ENGINE / "__pycache__"),
    )
    for root in filter(None, roots):
        folder = Path(root, f"{package}-{sources.hexdigest()[:16]}")
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def _source_of(package: str) -> str:
    paths = (path for root in engine.__path__ for path in Path(root, package).rglob("*.py"))
    return "".join(path.read_text("utf-8") for path in sorted(paths))


def _folder_of(function: Callable[..., Any]) -> Path | None:
    _, _, package, *subpackages, _ = function.__module__.split(".")
    folder = cache_folder(package)
    return folder and folder.joinpath(*subpackages)


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """A power cut can empty a file, or any part of one. Its kernel is then compiled again."""

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # unpickling can raise nearly anything
            return {}

    def _save_data(self, name: str, data: Any) -> None:
        pickled = self._dump(data)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(hashlib.sha256(pickled).digest() + pickled)

    def _load_data(self, name: str) -> Any:
        stored = Path(self._data_path(name)).read_bytes()
        checksum, pickled = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        return pickle.loads(pickled) if hashlib.sha256(pickled).digest() == checksum else None


class _Locator(caching.InTreeCacheLocator):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], source_path: str) -> None:
        super().__init__(function, source_path)
        self._cache_path = str(_folder_of(function))


class _Impl(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Impl

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import its whole compiler, which loading does not need."""
        return self._load_overload(signature, context)


def _compiled(function: Function, **options: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    # Kernels never allocate, so they can do without numba's atomic reference counts.
    compiled = numba.njit(nogil=True, _nrt=False, **options)(function)
    if _folder_of(function):
        compiled._cache = _Cache(function)
    return cast(Function, _with_wide_integers(compiled))


def _with_wide_integers(compiled: Any) -> Any:
    """Numba would compile a part again for each mix of 32-bit, 64-bit and constant arguments."""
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
