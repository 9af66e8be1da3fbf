"""The engine's named tuples of arrays, as parts: a msgpack layout, then each array's memory.

Nothing here knows their fields, and nothing that is decoded can run code.
"""

from collections.abc import Iterator, Sequence
from typing import Any, get_type_hints

import msgpack
import numpy as np
from numpy.typing import NDArray

from broker.parts import cut


def encode(values: tuple[Any, ...]) -> Iterator[memoryview]:
    arrays: list[NDArray[Any]] = []

    def describe(value: Any) -> Any:
        if isinstance(value, tuple):
            return [describe(field) for field in value]
        if isinstance(value, np.ndarray):
            arrays.append(np.ascontiguousarray(value))
            return {"dtype": _describe_dtype(value.dtype), "shape": value.shape}
        return value.item() if isinstance(value, np.generic) else value

    yield memoryview(msgpack.packb(describe(values)))
    for array in arrays:
        yield from cut(_memory(array))


def decode(kinds: Sequence[type], parts: Iterator[bytes]) -> list[Any]:
    """One value of each kind. Parts go straight into arrays, so no book is in memory twice."""

    def build(hint: Any, layout: Any) -> Any:
        if isinstance(layout, list):
            hints = get_type_hints(hint).values()
            return hint(*(build(*field) for field in zip(hints, layout, strict=True)))
        if not isinstance(layout, dict):
            return layout
        array = np.empty(layout["shape"], _build_dtype(layout["dtype"]))
        unfilled = _memory(array)
        while unfilled:
            part = next(parts)
            unfilled[: len(part)] = part
            unfilled = unfilled[len(part) :]
        return array

    return [build(*value) for value in zip(kinds, msgpack.unpackb(next(parts)), strict=True)]


def _memory(array: NDArray[Any]) -> memoryview:
    # Numpy refuses this view of an array that holds pointers to objects.
    return array.reshape(-1).view(np.uint8).data


def _describe_dtype(dtype: np.dtype[Any]) -> Any:
    """Numpy's own description drops `aligned`, and numba would then compile all over again."""
    if dtype.subdtype:
        return [_describe_dtype(dtype.base), dtype.shape]
    if dtype.names is None or dtype.fields is None:
        return dtype.str
    return {
        "names": dtype.names,
        "formats": [_describe_dtype(dtype[name]) for name in dtype.names],
        "offsets": [dtype.fields[name][1] for name in dtype.names],
        "itemsize": dtype.itemsize,
        "aligned": dtype.isalignedstruct,
    }


def _build_dtype(description: Any) -> np.dtype[Any]:
    if isinstance(description, list):
        description = (_build_dtype(description[0]), tuple(description[1]))
    elif isinstance(description, dict):
        description = {**description, "formats": list(map(_build_dtype, description["formats"]))}
    dtype: np.dtype[Any] = np.dtype(description)
    return dtype
