"""The kinds of array that every model uses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Indexes = NDArray[np.int32]
Flags = NDArray[np.bool_]
Records = NDArray[Any]

NONE = -1  # in place of an index
