"""The names of the methods that are compared. Free of heavy imports, for `--help`."""

from clearing.contracts.rules import Placement

AUCTION = "star-gs"

AUCTIONS: dict[str, Placement] = {AUCTION: "best-fit", "star-gs-least-contended": "least-contended"}
MILP = "tsn-milp"
# Where the paper can be read two ways, the plain name is the stronger reading.
BASELINES = ("edf", "hbf-na", "sc-bv", "cr-throughput")
BLIND_BASELINES = ("edf-blind", "hbf-na-blind", "cr-throughput-blind")
POOLED_METHODS = (*AUCTIONS, MILP, *BASELINES, *BLIND_BASELINES)

FIRST_COME, BY_BID, LP_BOUND = "first-come", "by-bid", "lp-bound"
ANTENNA_METHODS = (AUCTION, FIRST_COME, BY_BID, LP_BOUND)

SOLVER_SECONDS = 60.0
