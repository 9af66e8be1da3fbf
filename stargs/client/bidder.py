"""What a bidder does."""

import json
import os
from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal

from clearing.documents.files import read_bytes
from stargs.client.checking import check_receipts
from stargs.client.rounds import RoundCalls
from stargs.inputs.files.source import MAX_UPLOAD_BYTES
from stargs.protocol.bids import BidList, Result, SignedBid, SignedBids
from stargs.protocol.rounds import OfferedPass, PassList
from stargs.protocol.signed import KeySet


class BidderCalls(RoundCalls):
    def passes(self, round_id: str) -> list[OfferedPass]:
        return PassList.model_validate_json(self._send("GET", "rounds", round_id, "passes")).passes

    def bid(
        self,
        round_id: str,
        name: str,
        *,
        satellite: str,
        arrival: datetime | str,
        deadline: datetime | str,
        size_gb: Decimal | float | str,
        bid: Decimal | float | str,
    ) -> SignedBid:
        """Make a bid, or replace the one of this name. An instant without an offset is in UTC."""
        fields = {"satellite": satellite, "arrival": arrival, "deadline": deadline}
        body = json.dumps({**fields, "size_gb": size_gb, "bid": bid}, default=str).encode()
        answer = self._send("PUT", "rounds", round_id, "bids", name, body=body, repeat="keyed")
        return SignedBid.model_validate_json(answer)

    def upload(self, round_id: str, file: str | os.PathLike[str] | bytes) -> SignedBids:
        """Make or replace all the bids of a spreadsheet, or none of them."""
        data = file if isinstance(file, bytes) else read_bytes(file, MAX_UPLOAD_BYTES)
        answer = self._send("POST", "rounds", round_id, "bids", body=data, repeat="keyed")
        return SignedBids.model_validate_json(answer)

    def bids(self, round_id: str) -> Iterator[SignedBid]:
        """In the order of their names."""
        cursor = None
        while True:
            answer = self._send("GET", "rounds", round_id, "bids", cursor=cursor)
            page = BidList.model_validate_json(answer)
            yield from page.bids
            if (cursor := page.next_cursor) is None:
                return

    def withdraw(self, round_id: str, name: str) -> SignedBid:
        answer = self._send("DELETE", "rounds", round_id, "bids", name, repeat="keyed")
        return SignedBid.model_validate_json(answer)

    def result(self, round_id: str) -> Result:
        """Of a round that has settled."""
        return Result.model_validate_json(self._send("GET", "rounds", round_id, "result"))

    def keys(self) -> KeySet:
        return KeySet.model_validate_json(self._send("GET", "keys"))

    def check(self, round_id: str, receipts: Iterable[str]) -> list[str]:
        """Compare receipts with the round's signed statement, and return the faults."""
        statement, keys = self.result(round_id).statement, self.keys().model_dump()
        return check_receipts(round_id, receipts, statement, keys).faults
