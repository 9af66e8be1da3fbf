"""`stargs bidders`: the operator's commands for accounts."""

import sys
from typing import Annotated

import typer

from clearing.errors import quoted
from stargs.cli.commands.rounds.connecting import Commands, Token, Url, connect
from stargs.cli.commands.rounds.listing import print_rows

BidderId = Annotated[str, typer.Argument(metavar="BIDDER", help="A bidder's id.")]
Satellites = Annotated[
    list[str], typer.Argument(metavar="SATELLITE...", help="All of its satellites, by their ids.")
]


def add(bidder: BidderId, satellites: Satellites, url: Url = None, token: Token = None) -> None:
    """Make an account, and print its token."""
    _warn_of_commas(satellites)
    with connect(url, token) as client:
        _hand_over(bidder, client.add_bidder(bidder, satellites).token)


def list_bidders(url: Url = None, token: Token = None) -> None:
    """List the bidders and their satellites."""
    with connect(url, token) as client:
        rows = [
            (each.id, "revoked" if each.revoked else "valid", ", ".join(each.satellites))
            for each in client.bidders()
        ]
    print_rows(("Bidder", "Token", "Satellites"), rows, "There are no bidders.")


def change(bidder: BidderId, satellites: Satellites, url: Url = None, token: Token = None) -> None:
    """Replace the list of a bidder's satellites."""
    _warn_of_commas(satellites)
    with connect(url, token) as client:
        count = len(client.set_satellites(bidder, satellites).satellites)
    print(f"Satellites of {quoted(bidder)}: {count:,}")


def replace_token(bidder: BidderId, url: Url = None, token: Token = None) -> None:
    """Print a new token for a bidder. Its old one stops working."""
    with connect(url, token) as client:
        _hand_over(bidder, client.replace_token(bidder).token)


def revoke(bidder: BidderId, url: Url = None, token: Token = None) -> None:
    """Shut a bidder out until it gets a new token. Its bids stand."""
    with connect(url, token) as client:
        client.revoke_token(bidder)
    print(f"Revoked the token of {quoted(bidder)}")


def remove(bidder: BidderId, url: Url = None, token: Token = None) -> None:
    """End an account, and free its satellites. Its bids stand."""
    with connect(url, token) as client:
        client.remove_bidder(bidder)
    print(f"Removed {quoted(bidder)}")


def _warn_of_commas(satellites: list[str]) -> None:
    for name in satellites:
        if "," in name:
            print(f"warning: {quoted(name)} is one id; put spaces between several", file=sys.stderr)


def _hand_over(bidder: str, token: str) -> None:
    """The token alone goes to standard output, so that a script can take it."""
    print(f"The token of {quoted(bidder)}. It is shown only this once:", file=sys.stderr)
    print(token)


COMMANDS: Commands = {
    "add": add,
    "list": list_bidders,
    "change": change,
    "token": replace_token,
    "revoke": revoke,
    "remove": remove,
}
