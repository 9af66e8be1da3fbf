"""A typed client for the service."""

import json
import logging
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from clearing.contracts.market import Market
from clearing.contracts.rules import Placement, PriceRule, Search
from clearing.contracts.settlement import Settlement
from clearing.documents.files import read_bytes
from clearing.documents.reading import check_kind, parse_settlement
from clearing.documents.writing import to_json
from clearing.errors import ClearingError, printable, quoted
from clearing.runtime import collector_paused
from stargs.client.checking import check_receipts
from stargs.client.plans import PlanCalls
from stargs.exporting.formats import FileFormat
from stargs.inputs.files.source import MAX_UPLOAD_BYTES
from stargs.protocol.bids import BidList, Result, SignedBid, SignedBids
from stargs.protocol.rounds import (
    WARNING_HEADER,
    BidderList,
    BidderStatus,
    BidderWithToken,
    OfferedPass,
    PassList,
    RoundPage,
    RoundStatus,
)
from stargs.protocol.signing import KeySet

if TYPE_CHECKING:
    from stargs.service.http.schemas import Status


Amount = Decimal | float | str
Warn = Callable[[str], object]

_logger = logging.getLogger("stargs")


class Client(PlanCalls):
    """The service at `url`, used as the operator or as a bidder: the `token` decides.

    A request that fails on the way is repeated for `patience_seconds`, and never takes effect
    twice. A refusal raises InputError, with the HTTP `status`. A service that stays out of reach
    raises ClearingError.
    """

    # For the operator and for bidders

    def rounds(self) -> Iterator[RoundStatus]:
        """Every round, newest first."""
        cursor = None
        while True:
            page = RoundPage.model_validate_json(self._send("GET", "rounds", cursor=cursor))
            yield from page.rounds
            if (cursor := page.next_cursor) is None:
                return

    def round(self, round_id: str, *, wait_seconds: float = 0) -> RoundStatus:
        """Where a round stands: once it has ended, or after `wait_seconds` at most."""
        return RoundStatus.model_validate(self._poll("rounds", round_id, wait_seconds=wait_seconds))

    def plan(
        self, round_id: str, file_format: FileFormat = "csv", *, warn: Warn = _logger.warning
    ) -> bytes:
        """A bidder's own contacts, or for the operator everyone's."""
        return self._file(round_id, "plan", file_format, warn)

    def bill(
        self, round_id: str, file_format: FileFormat = "csv", *, warn: Warn = _logger.warning
    ) -> bytes:
        """A bidder's own bill, or for the operator everyone's."""
        return self._file(round_id, "bill", file_format, warn)

    def _file(self, round_id: str, name: str, file_format: FileFormat, warn: Warn) -> bytes:
        answer = self._request("GET", "rounds", round_id, name, format=file_format)
        for warning in answer.headers.get_list(WARNING_HEADER):
            warn(printable(warning))
        return answer.content

    # For a bidder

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
        bid: Amount,
        size_gb: Amount | None = None,
        minutes: Amount | None = None,
        stations: Sequence[str] | None = None,
    ) -> SignedBid:
        """Bid for data or for minutes, or replace the bid of this name. UTC is the default zone."""
        fields = {"satellite": satellite, "arrival": arrival, "deadline": deadline, "bid": bid}
        optional = {"size_gb": size_gb, "minutes": minutes, "stations": stations}
        given = {field: value for field, value in optional.items() if value is not None}
        return self._change_bid("PUT", round_id, name, json.dumps(fields | given, default=str))

    def upload(self, round_id: str, file: str | os.PathLike[str] | bytes) -> SignedBids:
        """Make or replace all the bids of a spreadsheet, or none of them."""
        data = file if isinstance(file, bytes) else read_bytes(file, MAX_UPLOAD_BYTES)
        answer = self._send("POST", "rounds", round_id, "bids", body=data, repeat="keyed")
        with collector_paused():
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
        return self._change_bid("DELETE", round_id, name)

    def _change_bid(self, method: str, round_id: str, name: str, body: str = "") -> SignedBid:
        """A proxy that tidies paths turns a/../b into b. The query lets the service refuse that."""
        steps = "rounds", round_id, "bids", name
        answer = self._send(method, *steps, body=body.encode(), repeat="keyed", expected=name)
        signed = SignedBid.model_validate_json(answer)
        if signed.name != name:
            raise ClearingError(
                f"the service changed the bid {quoted(signed.name)}, not {quoted(name)}: a proxy "
                "rewrote the path. Check your bids, and use names without slashes"
            )
        return signed

    def most_cost(self, round_id: str) -> Decimal:
        """What the bidder would pay if each of its bids won, and paid all that it offers."""
        page = BidList.model_validate_json(self._send("GET", "rounds", round_id, "bids", limit=1))
        return page.most_cost or Decimal(0)

    def result(self, round_id: str) -> Result:
        """Of a round that has settled."""
        return Result.model_validate_json(self._send("GET", "rounds", round_id, "result"))

    def keys(self) -> KeySet:
        return KeySet.model_validate_json(self._send("GET", "keys"))

    def check(self, round_id: str, receipts: Iterable[str]) -> list[str]:
        """Compare receipts with the round's signed statement, and return the faults."""
        statement, keys = self.result(round_id).statement, self.keys().model_dump()
        return check_receipts(round_id, receipts, statement, keys).faults

    # For the operator: accounts and rounds

    def add_bidder(
        self, bidder_id: str, satellites: Sequence[str], *, stations: Sequence[str] | None = None
    ) -> BidderWithToken:
        """The token is shown only this once. With `stations`, its bids may use only those."""
        limit = {} if stations is None else {"stations": stations}
        body = json.dumps({"id": bidder_id, "satellites": satellites, **limit}).encode()
        answer = self._send("POST", "bidders", body=body, repeat="once")
        return BidderWithToken.model_validate_json(answer)

    def bidders(self) -> list[BidderStatus]:
        return BidderList.model_validate_json(self._send("GET", "bidders")).bidders

    def set_satellites(self, bidder_id: str, satellites: Sequence[str]) -> BidderStatus:
        return self._change_bidder(bidder_id, satellites=satellites)

    def set_stations(self, bidder_id: str, stations: Sequence[str] | None) -> BidderStatus:
        """Limit all its bids, also those in open rounds, to these. None lifts the limit."""
        return self._change_bidder(bidder_id, stations=stations)

    def _change_bidder(self, bidder_id: str, **fields: Sequence[str] | None) -> BidderStatus:
        answer = self._send("PATCH", "bidders", bidder_id, body=json.dumps(fields).encode())
        return BidderStatus.model_validate_json(answer)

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
        effort: int | None = None,
        time_limit: float | None = None,
        max_bids: int | None = None,
        max_lifetime_seconds: int | None = None,
        notice_seconds: int | None = None,
        refund_share: Amount | None = None,
        late_price_factor: Amount | None = None,
    ) -> RoundStatus:
        """The market has a start and no tasks. An instant without an offset is in UTC."""
        check_kind(market, Market)
        answer = self._send(
            "POST",
            "rounds",
            body=to_json(market),
            repeat="keyed",
            closes_at=closes_at,
            search=search,
            price_rule=price_rule,
            placement=placement,
            effort=effort,
            time_limit=time_limit,
            max_bids=max_bids,
            notice_seconds=notice_seconds,
            refund_share=refund_share,
            late_price_factor=late_price_factor,
            max_lifetime_seconds=max_lifetime_seconds,
        )
        return RoundStatus.model_validate_json(answer)

    def retry_round(self, round_id: str, *, time_limit: float | None = None) -> RoundStatus:
        """Clear a failed round again, with the same bids and rules."""
        answer = self._send("POST", "rounds", round_id, "retry", time_limit=time_limit)
        return RoundStatus.model_validate_json(answer)

    def close_round(self, round_id: str) -> RoundStatus:
        return RoundStatus.model_validate_json(self._send("POST", "rounds", round_id, "close"))

    def cancel_round(self, round_id: str) -> RoundStatus:
        return RoundStatus.model_validate_json(self._send("POST", "rounds", round_id, "cancel"))

    def delete_round(self, round_id: str) -> None:
        self._send("DELETE", "rounds", round_id, repeat="once")

    # For the operator: clearing a finished market

    def submit(
        self,
        market: Market,
        *,
        search: Search | None = None,
        price_rule: PriceRule | None = None,
        placement: Placement | None = None,
        effort: int | None = None,
    ) -> "Status":
        """Start a clearing."""
        check_kind(market, Market)
        choices = {"search": search, "price_rule": price_rule, "placement": placement}
        answer = self._send(
            "POST", "clearings", body=to_json(market), repeat="keyed", effort=effort, **choices
        )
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
