"""Taking a bid only if the store has room to clear it, with all the others that it has taken."""

import logging
import time

from broker.admission import check_room
from broker.faults import Full
from broker.rounds.store import Rounds
from broker.store import Store
from clearing.errors import InputError

recurring = logging.getLogger("stargs.recurring")

# The bid itself, and later its bidder's result and the round's copy of the settlement.
_STORED_BYTES_PER_BID = 600
_TRUSTED_SECONDS = 1


class Room:
    def __init__(self, store: Store, rounds: Rounds) -> None:
        self._store, self._rounds = store, rounds
        self._trusted_until = 0.0

    def check(self, new_bids: int) -> None:
        """Raises Full. Single bids add little, so they share one look at the store for a moment."""
        if new_bids == 1 and time.monotonic() < self._trusted_until:
            return
        waiting = sum(each.bids for each in self._rounds.unended() if each.clearing is None)
        try:
            check_room(self._store, new_bids * _STORED_BYTES_PER_BID, waiting + new_bids)
        except (Full, InputError) as error:
            # The cause counts other bidders' tasks, and only the operator can mend it.
            recurring.warning("no room for bids", extra={"cause": str(error)})
            raise Full(
                "the service has no room for more bids just now; tell its operator"
            ) from None
        self._trusted_until = time.monotonic() + _TRUSTED_SECONDS
