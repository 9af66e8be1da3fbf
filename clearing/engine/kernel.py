"""How the engine's functions are compiled, and where the machine code is kept."""

import fcntl
import hashlib
import os
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO, TypeVar, cast

import numba
from llvmlite.binding import parse_assembly
from numba.core import caching, codegen, compiler

from clearing import engine

Function = TypeVar("Function", bound=Callable[..., Any])

# Every function that has been marked for compiling.
KERNELS: list[Any] = []

_CHECKSUM_BYTES = hashlib.sha256().digest_size
# `model` gives kernels only the names of types.
_IMPORT = re.compile(r"^from clearing\.engine\.(?!model )([\w.]+) import ", re.MULTILINE)


@cache
def cache_root() -> Path | None:
    """A writable folder for machine code, or None if there is none."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    roots = (
        os.environ.get("STARGS_CACHE_DIR"),
        os.environ.get("NUMBA_CACHE_DIR"),
        f"{user_cache}/stargs",
        str(Path(__file__).with_name("__pycache__")),
    )
    for root in map(Path, filter(None, roots)):
        with suppress(OSError):
            root.mkdir(parents=True, exist_ok=True)
            if os.access(root, os.W_OK):
                return root
    return None


@cache
def _folder_of(module: str) -> Path | None:
    """A writable folder for this exact source of a module, and of all that it imports.

    Numba notices a change to a kernel's own file but not to a kernel that it calls, so a shared
    folder could serve stale code after an upgrade.
    """
    if (root := cache_root()) is None:
        return None
    name = module.removeprefix("clearing.engine.")
    sources, unread = {}, {name, f"{name.partition('.')[0]}.__init__"}
    while unread:
        other = unread.pop()
        sources[other] = _source_of(other)
        unread |= set(_IMPORT.findall(sources[other])) - sources.keys()
    texts = *map(sources.get, sorted(sources)), numba.config.BOUNDSCHECK
    folder = root / f"{name}-{hashlib.sha256(''.join(map(str, texts)).encode()).hexdigest()[:16]}"
    with suppress(OSError):
        folder.mkdir(exist_ok=True)
    return folder if os.access(folder, os.W_OK) else None


@cache
def _source_of(name: str) -> str:
    """Of one of the engine's modules, or of all the modules of one of its packages."""
    places = [Path(root, *name.split(".")) for root in engine.__path__]
    paths = (path for at in places for path in (at.with_suffix(".py"), *sorted(at.glob("*.py"))))
    return "".join(path.read_text("utf-8") for path in paths if path.exists())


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
        self._cache_path = str(_folder_of(function.__module__))


class _Impl(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)

    def reduce(self, compiled: Any) -> Any:
        """No kernel is linked into another, so of its slowly read IR it keeps only its names."""
        (name, kind, (machine_code, ir)), *rest = super().reduce(compiled)
        if not isinstance(compiled.library, _PartLibrary):
            names = compiled.fndesc.llvm_func_name, compiled.fndesc.llvm_cpython_wrapper_name
            ir = parse_assembly(
                "".join(f'@"{each}" = global i8 0\n' for each in names)
            ).as_bitcode()
        return (name, kind, (machine_code, ir)), *rest


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Impl
    _lock: BinaryIO | None = None

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Without importing numba's whole compiler, as numba would. None has it compile.

        It then keeps a lock until it has saved, so that other processes wait for its work.
        """
        if (found := self._load_overload(signature, context)) is not None:
            return found
        if self._lock is None:
            self._lock = Path(self.cache_path, f"{self._impl.filename_base}.lock").open("ab")  # noqa: SIM115
            fcntl.flock(self._lock, fcntl.LOCK_EX)
        if (found := self._load_overload(signature, context)) is not None:
            self._unlock()
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        finally:
            self._unlock()

    def _unlock(self) -> None:
        if self._lock:
            self._lock.close()
        self._lock = None


class _PartLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A part runs only as the copy that a kernel links in, so it needs no machine code itself."""

    def _optimize_final_module(self) -> None:
        """Once, in the kernel, is quicker than again in each caller, and gives no worse code."""

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._shared_module = self._get_module_for_linking().clone()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()


class _PartCompiler(compiler.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _PartLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is serial: numba's thread pool breaks on fork."""

    def refuse(*_: object) -> None:
        raise TypeError(f"{function.__name__} is a kernel, so only Python may call it")

    if numba.config.DISABLE_JIT:
        return function
    compiled = _dispatcher(function)
    compiled.get_call_template = refuse
    # It would search every installed package for extensions of numba, and kernels use none.
    compiled._compilation_chain_init_hook = lambda: None
    _keep_on_disk(compiled)
    return cast(Function, compiled)


def routine(function: Function) -> Function:
    """Compile a long part of a kernel, which has several callers. Python cannot call it."""
    return _part(function, forceinline=False)  # left out, it would be as its first caller has it


def step(function: Function) -> Function:
    """Compile a part of a kernel, inlined because a call would copy every array's descriptor."""
    return _part(function, forceinline=True)


def _part(function: Function, forceinline: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    compiled = _dispatcher(
        function, no_cpython_wrapper=True, pipeline_class=_PartCompiler, forceinline=forceinline
    )
    compile_for = compiled.get_call_template

    def for_caller(kinds: Any, named: Any) -> Any:
        _keep_on_disk(compiled)  # only now, since a kernel that is loaded needs none of its parts
        return compile_for(tuple(map(_wide, kinds)), named)

    compiled.get_call_template = for_caller
    return cast(Function, compiled)


def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    # No divisor is ever 0. That is checked only where the indexes are.
    options["error_model"] = "python" if numba.config.BOUNDSCHECK else "numpy"
    # Kernels never allocate, so they can do without numba's atomic reference counts.
    compiled = numba.njit(nogil=True, _nrt=False, no_cfunc_wrapper=True, **options)(function)
    KERNELS.append(compiled)
    return compiled


def _keep_on_disk(compiled: Any) -> None:
    if not isinstance(compiled._cache, _Cache) and _folder_of(compiled.py_func.__module__):
        compiled._cache = _Cache(compiled.py_func)


def _wide(kind: Any) -> Any:
    """Numba would compile a part again for each mix of 32-bit, 64-bit and constant arguments."""
    is_signed = isinstance(kind, numba.types.Integer) and kind.signed
    return numba.types.int64 if is_signed else numba.types.unliteral(kind)
