"""The kinds of array that every model uses."""

import mmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

Indexes = NDArray[np.int32]
Flags = NDArray[np.bool_]
Records = NDArray[Any]

NONE = -1  # in place of an index


def shared_zeros(count: int, dtype: np.dtype[Any]) -> Records:
    """What one process writes here is seen by all that were forked since, as by threads."""
    return np.frombuffer(mmap.mmap(-1, max(count * dtype.itemsize, 1)), dtype, count)
