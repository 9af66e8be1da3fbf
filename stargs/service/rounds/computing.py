"""Calling a function in a process of its own, where it cannot hold up the API."""

import pickle
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from clearing.runtime import collector_paused
from stargs.service.http import offload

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
        result: Result = pickle.loads(offload.in_own_process(_answer, request))
        return result

    return call


@collector_paused()
def _answer(request: bytes) -> bytes:
    function, positional, named = pickle.loads(request)
    return pickle.dumps(function(*positional, **named))
