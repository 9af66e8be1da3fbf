"""The methods that are compared, and the packages that some need. Free of heavy imports."""

from importlib.util import find_spec

from clearing.contracts.rules import Placement
from clearing.errors import ClearingError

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


def require(*packages: str) -> None:
    if missing := [name for name in packages if find_spec(name) is None]:
        raise ClearingError(
            f'this needs {" and ".join(missing)}, from the extra "study". '
            "In a clone of STAR-GS, run: pip install '.[study]'"
        )
