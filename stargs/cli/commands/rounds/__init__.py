"""The commands for open rounds. They talk to a running service through `stargs.Client`."""

from stargs.cli.commands.rounds import bids, operating

# Each is a name, its line of help, and its commands by name.
GROUPS = (
    ("bidders", "Keep bidders' accounts on a service.", operating.BIDDERS),
    ("rounds", "Open, list and close rounds on a service, or try an example.", operating.ROUNDS),
    ("bids", "Bid in a round, and get and check your result.", bids.COMMANDS),
)
