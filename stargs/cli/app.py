"""The commands, and how their errors become messages and exit statuses."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from clearing.errors import ClearingError, InputError, printable
from stargs.cli.commands import clear, inputs, plans, results, rounds, service, study

_INTERRUPTED = 130  # how typer exits on Ctrl-C

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS: tuple[Callable[..., None], ...] = (
    *inputs.COMMANDS,
    clear.clear,
    clear.verify,
    *results.COMMANDS,
    *plans.COMMANDS,
    *service.COMMANDS,
    *study.COMMANDS,
)
for _command in _COMMANDS:
    app.command()(_command)
for _name, _summary, _commands in (*rounds.GROUPS, *plans.GROUPS):
    _group = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help=_summary)
    for _word, _command in (_commands | (plans.FOR_BIDS if _name == "bids" else {})).items():
        _group.command(_word)(_command)
    app.add_typer(_group, name=_name)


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


def run() -> None:
    atexit.register(gc.freeze)  # a last collection of numba's objects would take 0.2 s
    _mend_streams()
    try:
        dispatch(sys.argv[1:])
    except (OSError, MemoryError) as error:
        cause = printable(str(error)) if isinstance(error, OSError) else "out of memory"
        print(f"error: {cause}", file=sys.stderr, flush=True)
        os._exit(1)  # a normal exit would try again to write what standard output refused
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            # Everything is cleaned up by now; a normal exit would wait for the running kernels.
            os._exit(_INTERRUPTED)
        raise


def dispatch(arguments: list[str]) -> None:
    """Run one command. It always ends in SystemExit."""
    try:
        app(arguments, prog_name="stargs")
    except (InputError, ClearingError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        sys.stdout.flush()


def _mend_streams() -> None:
    """A closed stream, or one that cannot spell an id, is no reason to lose the work."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
