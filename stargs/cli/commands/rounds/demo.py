"""`stargs rounds demo`: a service to try, which keeps nothing."""

import os
import secrets
import signal
import sys
import tempfile
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from clearing.errors import ClearingError, InputError

if TYPE_CHECKING:
    from stargs.client import Client


def demo(
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="P", help="Listen here; 0 takes a free port.")
    ] = 8000,
    minutes: Annotated[
        int, typer.Option(min=1, max=1440, metavar="N", help="Close the round after N minutes.")
    ] = 30,
) -> None:
    """Run a temporary service with an example round and two bidders, until Ctrl-C."""
    from stargs.client import Client
    from stargs.service.logs import configure_logs
    from stargs.service.settings import load_settings
    from stargs.service.startup import listen
    from stargs.service.supervisor import supervise

    # Tried first, or the example could be sent to another service that has the port.
    with listen(load_settings(host="127.0.0.1", port=port)) as listener:
        token, port = secrets.token_hex(16), listener.getsockname()[1]
    # The service's processes read their settings from here.
    os.environ.update(STARGS_API_TOKEN=token, STARGS_LOG_LEVEL="error")
    configure_logs("error")
    with tempfile.TemporaryDirectory(prefix="stargs-demo-") as name:
        settings = load_settings(host="127.0.0.1", port=port, data=Path(name))
        url = f"http://127.0.0.1:{port}"
        arguments = (Client(url, token), url, token, Path(name), minutes)
        threading.Thread(target=_stage, args=arguments, daemon=True).start()
        supervise(settings.model_copy(update={"redis_url": None}))


def _stage(operator: "Client", url: str, token: str, folder: Path, minutes: int) -> None:
    from stargs.cli.commands.rounds.example import stage_example

    try:
        round_id, players = stage_example(operator, url, folder, minutes)
    except (InputError, ClearingError) as error:
        print(f"error: {error}", file=sys.stderr)
        os.kill(os.getpid(), signal.SIGTERM)
        return
    print(f"Round {round_id} takes bids for {minutes} minutes.")
    print(f"Open {url} and sign in with a token:\n")
    for player in players:
        print(f"  {player.bidder_id:<10}{player.token}")
    print(f"  {'operator':<10}{token}\n")
    print("Each bidder has made some bids, and has a file of more to upload:\n")
    for player in players:
        print(f"  {player.more_bids}")
    print("\nThe operator can close the round early. Ctrl-C stops, and keeps nothing.", flush=True)
