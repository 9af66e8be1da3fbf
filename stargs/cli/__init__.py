"""The `stargs` command. Commands import their work only when run, which keeps `--help` quick."""

import sys

from stargs.shadowing import Shadowed, check_not_shadowed


def main() -> None:
    """Exit 0 when done, 1 when the audit or the run failed, and 2 on bad input."""
    try:
        check_not_shadowed("clearing")
        from stargs.cli.app import run

        run()
    except Shadowed as error:
        sys.exit(f"error: {error}")
