"""The auction of contacts on antennas. docs/antennas.md states its rules and explains this code."""
