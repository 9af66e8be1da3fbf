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
from stargs.cli.commands import clear

_INTERRUPTED = 130  # how typer exits on Ctrl-C
_LONG_LIVED = {"serve", "api", "worker"}


def build_app(first_word: str = "") -> typer.Typer:
    """`clear` and `verify` can be over in a moment, so they do not wait for the other commands."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    commands: tuple[Callable[..., None], ...] = (clear.clear, clear.verify)
    if first_word not in (command.__name__ for command in commands):
        from stargs.cli.commands import inputs, plans, results, rounds, service, study

        commands = (
            *inputs.COMMANDS,
            *commands,
            *results.COMMANDS,
            *plans.COMMANDS,
            *service.COMMANDS,
            *study.COMMANDS,
        )
        for name, summary, members in (*rounds.GROUPS, *plans.GROUPS):
            group = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help=summary)
            for word, command in (members | (plans.FOR_BIDS if name == "bids" else {})).items():
                group.command(word)(command)
            app.add_typer(group, name=name)
    for command in commands:
        app.command()(command)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"stargs {version('star-gs')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Exact, truthful auction clearing for ground-station time."""


def run() -> None:
    atexit.register(gc.freeze)  # a last collection of numba's objects would take 0.2 s
    _mend_streams()
    if _LONG_LIVED.isdisjoint(sys.argv[1:2]):
        _start_quickly()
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
        build_app(*arguments[:1])(arguments, prog_name="stargs")
    except (InputError, ClearingError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        sys.stdout.flush()


def _start_quickly() -> None:
    """Most of a short command's time goes to imports, and each of these spares them some work."""
    gc.set_threshold(200_000)  # objects; imports make that many, and none is garbage
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy's idle threads would spin
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # or it reads every package's list


def _mend_streams() -> None:
    """A closed stream, or one that cannot spell an id, is no reason to lose the work."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
