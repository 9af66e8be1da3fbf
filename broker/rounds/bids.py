"""The bids of a round. Whether one came in time is decided in the step that stores it."""

import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import msgpack
from redis import Redis

from broker.rounds.records import ROUNDS_PREFIX, Bidder, NewBid, StoredBid
from broker.rounds.script import Conflict, Missing, RoundScript, TooMany, digest_of, too_late
from clearing.contracts.limits import MAX_TASK_WINDOWS
from clearing.errors import quoted

# With the weights, this keeps every round within the limits of a market, so that it can be cleared.
MAX_ROUND_BIDS = 500_000
MAX_BIDDER_WEIGHT = MAX_TASK_WINDOWS // 5  # so that no one bidder can fill a round
_READ_AT_ONCE = 5000


class Placed(NamedTuple):
    bids: list[StoredBid]
    new: int  # the rest replaced others


class BidPage(NamedTuple):
    bids: list[StoredBid]
    total: int
    has_more: bool


class Entry(NamedTuple):
    """All that one account has bid in a round."""

    account: str
    customer: str  # its bidder's id, and after a slash a number if an earlier account had that id
    bids: list[StoredBid]

    @property
    def bidder_id(self) -> str:
        return self.customer.partition("/")[0]


class Bids:
    """A change that is repeated with its idempotency `key` gets the first answer again."""

    def __init__(self, redis: Redis) -> None:
        self._redis, self._run = redis, RoundScript(redis)

    def place(
        self, round_id: str, bidder: Bidder, bids: Sequence[NewBid], most: int, key: str | None
    ) -> Placed:
        """Store all of the bids or none. There is at least one, and their names are distinct."""
        packed = msgpack.packb(list(zip(*bids, strict=True)))
        limits = (most, MAX_BIDDER_WEIGHT, MAX_ROUND_BIDS, MAX_TASK_WINDOWS)
        verdict, values = self._change("place", round_id, bidder, key, packed, *limits)
        if verdict == "too_many":
            raise TooMany(f"a bidder may have {most:,} bids in a round; withdraw some first")
        if verdict == "too_long":
            raise TooMany(
                "the lifetimes of your bids take in more passes, or more antenna time, than one "
                "bidder's may; shorten or withdraw some"
            )
        if verdict == "full":
            raise TooMany("the round has no room for more bids, or for longer lifetimes")
        sequence, time_ms, new = values
        return Placed([StoredBid(bid.name, sequence, time_ms, bid.terms) for bid in bids], new)

    def withdraw(self, round_id: str, bidder: Bidder, name: str, key: str | None) -> StoredBid:
        verdict, values = self._change("withdraw", round_id, bidder, key, name.encode())
        if verdict == "no_bid":
            raise Missing(f"you have no bid named {quoted(name)} in this round")
        sequence, time_ms, stored = values
        return StoredBid.read(name, stored)._replace(sequence=sequence, time_ms=time_ms)

    def page(self, round_id: str, account: str, size: int, after: str | None = None) -> BidPage:
        """In the order of their names."""
        since = "-" if after is None else f"({after}"
        total, *found = self._run("list_bids", round_id, account, since, size + 1).values
        pairs = zip(found[::2], found[1::2], strict=True)
        bids = [StoredBid.read(name.decode(), stored) for name, stored in pairs]
        return BidPage(bids[:size], total, len(bids) > size)

    def of_account(self, round_id: str, account: str) -> list[StoredBid]:
        """A page at a time, so that Redis can serve others in between."""
        page = self.page(round_id, account, _READ_AT_ONCE)
        bids = list(page.bids)
        while page.has_more:
            page = self.page(round_id, account, _READ_AT_ONCE, bids[-1].name)
            bids += page.bids
        return bids

    def entries(self, round_id: str) -> list[Entry]:
        """Everyone's bids. Only for a round that has closed."""
        stored = cast(
            dict[bytes, bytes], self._redis.hgetall(f"{ROUNDS_PREFIX}{round_id}:accounts")
        )
        accounts = sorted((account.decode(), name.decode()) for account, name in stored.items())
        return [Entry(each, name, self.of_account(round_id, each)) for each, name in accounts]

    def _change(
        self,
        operation: str,
        round_id: str,
        bidder: Bidder,
        key: str | None,
        what: bytes,
        *more: int,
    ) -> tuple[str, list[Any]]:
        fingerprint = f"{operation} {hashlib.sha256(what).hexdigest()}"
        request = (bidder.account, bidder.revision, digest_of(key), fingerprint)
        verdict, values = self._run(operation, round_id, *request, what, *more)
        if verdict == "missing":
            raise Missing(f"no round has the id {quoted(round_id)}")
        if verdict == "not_open":
            raise too_late(values[0].decode())
        if verdict == "reused":
            raise Conflict("this Idempotency-Key was used for another request")
        return verdict, values
