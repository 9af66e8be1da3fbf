"""Work on whole documents. Large ones would hold the interpreter, so they get their own process.

Run as a module, this is that process: the operation's name and the sizes of its inputs are
arguments, the inputs come on standard input, and the result leaves on standard output.
"""

import json
import logging
import pickle
import pkgutil
import signal
import subprocess
import sys
import zlib
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from clearing.errors import ClearingError, Hint, InputError, LimitError, Problem
from clearing.runtime import collector_paused
from stargs.cluster.processes import python_command, python_environment
from stargs.service.logs import configure_logs

logger = logging.getLogger("stargs")

_SMALL_BYTES = 2**19
_REFUSED = 3


def is_small(market: bytes) -> bool:
    """Whether parsing is over before other requests would notice."""
    if len(market) > _SMALL_BYTES or not market.startswith(b"\x1f\x8b"):
        return len(market) <= _SMALL_BYTES
    stream = zlib.decompressobj(wbits=31)
    try:
        stream.decompress(market, _SMALL_BYTES)
    except zlib.error:
        return False
    return stream.eof and not stream.unused_data


def shield_children() -> None:
    """Ctrl-C and some supervisors signal every process, yet requests in hand must be finished.

    The processes that this thread starts inherit its mask.
    """
    signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM))


def in_own_process(operation: Callable[..., bytes], *inputs: bytes) -> bytes:
    """The operation is any function at the top of its module."""
    name = f"{operation.__module__}:{operation.__name__}"
    command = python_command(__name__, name, *map(len, inputs))
    child = subprocess.run(
        command, input=b"".join(inputs), stdout=subprocess.PIPE, env=python_environment()
    )
    if child.returncode == _REFUSED:
        past_limit, message, problems = json.loads(child.stdout)
        faults = [Problem(tuple(at), cause, Hint(*hint)) for at, cause, hint in problems]
        raise (LimitError if past_limit else InputError)(message, faults)
    if child.returncode:
        raise ClearingError(
            f"the process that reads the document ended with status {child.returncode}. "
            "The API may be short of memory; if not, its log has the cause"
        )
    return child.stdout


Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Starting a process takes longer than working through this many bids.
FEW_BIDS = 1000


def apart_if(is_large: bool, function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """The function stands at the top of its module."""
    if not is_large:
        return function

    def call(*positional: Arguments.args, **named: Arguments.kwargs) -> Result:
        # These pickles only ever pass between a process and its own child.
        request = pickle.dumps((function, positional, named))
        result: Result = pickle.loads(in_own_process(_answer, request))
        return result

    return call


@collector_paused()
def _answer(request: bytes) -> bytes:
    function, positional, named = pickle.loads(request)
    return pickle.dumps(function(*positional, **named))


def _main(name: str, *sizes: str) -> None:
    configure_logs("warning")
    try:
        operation = pkgutil.resolve_name(name)
        result = operation(*(sys.stdin.buffer.read(int(size)) for size in sizes))
    except InputError as error:
        print(json.dumps([isinstance(error, LimitError), str(error), error.problems]))
        sys.exit(_REFUSED)
    except Exception:
        logger.exception("request failed", extra={"operation": name})
        sys.exit(1)
    # With PYTHONUNBUFFERED, sys.stdout.buffer may write only a part.
    with open(sys.stdout.fileno(), "wb", closefd=False) as output:
        output.write(result)


if __name__ == "__main__":
    _main(*sys.argv[1:])
