"""The paper's model: a station is a pool of bandwidth, shared by earliest deadline first."""

from clearing.engine.pooled import unsigned  # noqa: F401  (it must come before any kernel compiles)
