"""What the operator does: keeping bidders' accounts, and opening and ending rounds."""

import json
from collections.abc import Sequence
from datetime import datetime

from clearing.contracts.market import Market
from clearing.contracts.rules import Placement, PriceRule, Search
from clearing.documents.reading import check_kind
from clearing.documents.writing import to_json
from stargs.client.rounds import RoundCalls
from stargs.protocol.bidders import BidderList, BidderStatus, BidderWithToken
from stargs.protocol.rounds import RoundStatus


class OperatorCalls(RoundCalls):
    def add_bidder(self, bidder_id: str, satellites: Sequence[str]) -> BidderWithToken:
        """The token is shown only this once."""
        body = json.dumps({"id": bidder_id, "satellites": satellites}).encode()
        answer = self._send("POST", "bidders", body=body, repeat="once")
        return BidderWithToken.model_validate_json(answer)

    def bidders(self) -> list[BidderStatus]:
        return BidderList.model_validate_json(self._send("GET", "bidders")).bidders

    def set_satellites(self, bidder_id: str, satellites: Sequence[str]) -> BidderStatus:
        body = json.dumps({"satellites": satellites}).encode()
        return BidderStatus.model_validate_json(
            self._send("PATCH", "bidders", bidder_id, body=body)
        )

    def replace_token(self, bidder_id: str) -> BidderWithToken:
        answer = self._send("POST", "bidders", bidder_id, "token")
        return BidderWithToken.model_validate_json(answer)

    def revoke_token(self, bidder_id: str) -> None:
        self._send("DELETE", "bidders", bidder_id, "token")

    def remove_bidder(self, bidder_id: str) -> None:
        self._send("DELETE", "bidders", bidder_id, repeat="once")

    def open_round(
        self,
        market: Market,
        closes_at: datetime | str,
        *,
        search: Search | None = None,
        price_rule: PriceRule | None = None,
        placement: Placement | None = None,
    ) -> RoundStatus:
        """The market has a start and no tasks. An instant without an offset is in UTC."""
        check_kind(market, Market)
        choices = {"search": search, "price_rule": price_rule, "placement": placement}
        answer = self._send(
            "POST", "rounds", body=to_json(market), repeat="keyed", closes_at=closes_at, **choices
        )
        return RoundStatus.model_validate_json(answer)

    def close_round(self, round_id: str) -> RoundStatus:
        return RoundStatus.model_validate_json(self._send("POST", "rounds", round_id, "close"))

    def cancel_round(self, round_id: str) -> RoundStatus:
        return RoundStatus.model_validate_json(self._send("POST", "rounds", round_id, "cancel"))

    def delete_round(self, round_id: str) -> None:
        self._send("DELETE", "rounds", round_id, repeat="once")
