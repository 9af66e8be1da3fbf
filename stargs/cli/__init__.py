"""The `stargs` command. Commands import their work only when run, which keeps `--help` quick."""

import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from clearing.errors import ClearingError, InputError
from stargs.cli import clear, inputs, results, service, study, verify

_INTERRUPTED = 130  # how typer exits on Ctrl-C

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_COMMANDS: tuple[Callable[..., None], ...] = (
    *inputs.COMMANDS,
    clear.clear,
    verify.verify,
    *results.COMMANDS,
    *service.COMMANDS,
    *study.COMMANDS,
)
for _command in _COMMANDS:
    app.command()(_command)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"stargs {version('star-gs')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Exact, truthful auction clearing for ground-station time."""


def main() -> None:
    """Exit 0 when done, 1 when the audit or the run failed, and 2 on bad input."""
    try:
        app(prog_name="stargs")
    except (InputError, ClearingError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            # Everything is cleaned up by now; a normal exit would wait for the running kernels.
            sys.stdout.flush()
            os._exit(_INTERRUPTED)
        raise
