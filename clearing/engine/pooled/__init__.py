"""The paper's model: a station is a pool of bandwidth, shared by earliest deadline first."""

from clearing.engine.unsigned import UnsignedIndexes  # noqa: F401  (before any kernel compiles)
