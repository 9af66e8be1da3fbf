"""Clearing a finished market on the service. It takes the operator's token."""

import json
import math
from typing import TYPE_CHECKING, Any

from clearing.contracts.market import Market
from clearing.contracts.rules import Placement, PriceRule, Search
from clearing.contracts.settlement import Settlement
from clearing.documents.reading import check_kind, parse_settlement
from clearing.documents.writing import to_json
from clearing.errors import ClearingError
from stargs.client.connection import Connection

if TYPE_CHECKING:
    from stargs.service.http.schemas import Status


class ClearingCalls(Connection):
    def submit(
        self,
        market: Market,
        *,
        search: Search | None = None,
        price_rule: PriceRule | None = None,
        placement: Placement | None = None,
    ) -> "Status":
        """Start a clearing."""
        check_kind(market, Market)
        choices = {"search": search, "price_rule": price_rule, "placement": placement}
        answer = self._send("POST", "clearings", body=to_json(market), repeat="keyed", **choices)
        return _status(json.loads(answer))

    def clearing(self, clearing_id: str, *, wait_seconds: float = 0) -> "Status":
        """Where a clearing stands: once it has ended, or after `wait_seconds` at most."""
        return _status(self._poll("clearings", clearing_id, wait_seconds=wait_seconds))

    def settlement(self, clearing_id: str) -> Settlement:
        """Wait for a clearing to end. Raises ClearingError unless it has settled."""
        status = self.clearing(clearing_id, wait_seconds=math.inf)
        if status.state != "settled":
            ending = f"failed: {status.error}" if status.error else "was cancelled"
            raise ClearingError(f"the clearing {ending}")
        return parse_settlement(self._send("GET", "clearings", clearing_id, "settlement"))

    def cancel_clearing(self, clearing_id: str) -> "Status":
        return _status(json.loads(self._send("POST", "clearings", clearing_id, "cancel")))


def _status(values: Any) -> "Status":
    """Imported late, because it needs the package `broker`, and a bidder's program does not."""
    from stargs.service.http.schemas import Status

    return Status.model_validate(values)
