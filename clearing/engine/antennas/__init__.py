"""The auction of contacts on antennas. docs/antennas.md states its rules and explains this code."""

from clearing.engine.unsigned import UnsignedIndexes  # noqa: F401  (before any kernel compiles)
