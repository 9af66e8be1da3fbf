"""The bids of a round. Whether a change came in time is decided in one step, on Redis's clock.

That step stores the change, or gives it a ticket for a place in its bidder's line. A round that
has closed waits for the changes that have tickets.
"""

import hashlib
import json
import secrets
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple, cast

import msgpack
from redis import Redis

from broker.faults import StoreError
from broker.records import in_ms
from broker.rounds.records import ROUNDS_PREFIX, Bidder, NewBid, StoredBid
from broker.rounds.script import (
    Answer,
    Behind,
    Conflict,
    Missing,
    RoundScript,
    TooMany,
    checked_id,
    digest_of,
    no_round,
    too_late,
)
from clearing.contracts.limits import MAX_CUSTOMERS, MAX_TASK_WINDOWS
from clearing.errors import quoted

# With the weights, this keeps every round within the limits of a market, so that it can be cleared.
MAX_ROUND_BIDS = 500_000
MAX_BIDDER_WEIGHT = MAX_TASK_WINDOWS // 5  # so that no one bidder can fill a round
CLOSE_WAITS_SECONDS = 300
KEY_REUSED = "this Idempotency-Key was used for another request"
_WRITTEN_AT_ONCE = 2000  # Lua's `unpack` takes only some thousands of values
_READ_AT_ONCE = 5000
_REPEATS_AFTER_SILENCE = 2


class Change(NamedTuple):
    """A request to change one bidder's bids. Repeated with its `key`, it gets the first answer."""

    round_id: str
    bidder: Bidder  # for a repeat, the account as it was the first time
    key: str | None = None
    ticket: str = ""  # without one, it is stored at once or not at all
    time_ms: int = 0  # when it took its place in the line
    is_waiting: bool = False
    is_repeat: bool = False


class Placed(NamedTuple):
    bids: list[StoredBid]
    new: int  # the rest replaced others


class BidPage(NamedTuple):
    bids: list[StoredBid]
    total: int
    has_more: bool
    sequence: int  # of the account's last change


class Entry(NamedTuple):
    """All that one account has bid in a round."""

    account: str
    customer: str  # its bidder's id, and after a slash a number if an earlier account had that id
    stations: list[str] | None  # the only ones that the account might use when the round closed
    bids: list[StoredBid]

    @property
    def bidder_id(self) -> str:
        return self.customer.partition("/")[0]


class Line:
    """Changes that have arrived, and wait to be checked and stored."""

    def __init__(self, redis: Redis) -> None:
        self._run = RoundScript(redis)

    def join(self, change: Change, body: bytes) -> Change:
        """Unless its key has an answer already. Raises Conflict if it is too late."""
        request = hashlib.sha256((digest_of(change.key) or secrets.token_hex(8)).encode() + body)
        return self.look(change._replace(ticket=request.hexdigest() + secrets.token_hex(8)))

    def look(self, change: Change) -> Change:
        """Whether its turn has come, or a request with the same key has been answered."""
        round_id, bidder = checked_id(change.round_id), change.bidder
        request = bidder.account, bidder.revision, digest_of(change.key), change.ticket
        verdict, values = _unless_refused(round_id, self._run("line_up", round_id, *request))
        if verdict == "crowded":
            raise TooMany("too many of your changes are waiting for an earlier one", 1)
        if verdict == "answered":
            first = Bidder.model_validate_json(values[0]) if values and values[0] else bidder
            return change._replace(bidder=first, is_waiting=False, is_repeat=True)
        return change._replace(time_ms=change.time_ms or values[0], is_waiting=verdict != "ok")

    def renew(self, change: Change) -> None:
        """Call it every few seconds, or the ticket passes for one whose process has died."""
        self._run("renew_ticket", change.round_id, change.bidder.account, change.ticket)

    def leave(self, change: Change) -> str:
        """Gives the ticket that is next."""
        answer = self._run("leave_line", change.round_id, change.bidder.account, change.ticket)
        return str(answer.values[0].decode())

    def holds_up(self, round_id: str) -> bool:
        """Of a round that has closed. Once this is False, its bids are final."""
        return bool(self._run("awaited", round_id, in_ms(CLOSE_WAITS_SECONDS)).values[0])


class Bids:
    """A change without a ticket raises Behind while its bidder has others in the line."""

    def __init__(self, redis: Redis) -> None:
        self._redis, self._run = redis, RoundScript(redis)

    def place(self, change: Change, bids: Sequence[NewBid], most: int) -> Placed:
        """Store all of the bids or none. Their names are distinct, and many need a ticket."""
        starts = range(0, len(bids), _WRITTEN_AT_ONCE)
        *earlier, last = (_packed(bids[at : at + _WRITTEN_AT_ONCE]) for at in starts)
        where = checked_id(change.round_id), change.bidder.account
        staged = [
            self._run("stage", *where, change.ticket, batch).values
            for batch in ([] if change.is_repeat else earlier)
        ]
        verdict, values = self._change(
            "place",
            change,
            _packed(bids),
            last,
            bids=len(bids),
            staged_batches=len(earlier),
            staged_new=sum(new for new, _ in staged),
            staged_weight=sum(weight for _, weight in staged),
            most_own_bids=most,
            most_own_weight=MAX_BIDDER_WEIGHT,
            most_bidders=MAX_CUSTOMERS,
            most_bids=MAX_ROUND_BIDS,
            most_weight=MAX_TASK_WINDOWS,
        )
        if verdict == "too_many":
            raise TooMany(f"a bidder may have {most:,} bids in this round; withdraw some first")
        if verdict == "too_long":
            raise TooMany(
                "the lifetimes of your bids take in more passes, or more antenna time, than one "
                "bidder's may; shorten or withdraw some"
            )
        if verdict == "shut":
            raise TooMany(f'the price rule "customer" takes the bids of {MAX_CUSTOMERS:,} bidders')
        if verdict == "full":
            raise TooMany("the round has no room for more bids, or for longer lifetimes")
        if staged:
            with suppress(StoreError):  # they are stored, and whoever reads them next does this
                self.page(*where, 0)
        sequence, time_ms, new = values
        return Placed([StoredBid(bid.name, sequence, time_ms, bid.terms) for bid in bids], new)

    def withdraw(self, change: Change, name: str) -> StoredBid:
        encoded = name.encode(errors="replace")
        verdict, values = self._change("withdraw", change, encoded, encoded)
        if verdict == "no_bid":
            raise Missing(f"you have no bid named {quoted(name)} in this round")
        sequence, time_ms, stored = values
        return StoredBid.read(name, stored)._replace(sequence=sequence, time_ms=time_ms)

    def page(self, round_id: str, account: str, size: int, after: str | None = None) -> BidPage:
        """In the order of their names."""
        since = "-" if after is None else f"({after}"
        total, sequence, *found = self._run("list_bids", round_id, account, since, size + 1).values
        pairs = zip(found[::2], found[1::2], strict=True)
        bids = [StoredBid.read(name.decode(), stored) for name, stored in pairs]
        return BidPage(bids[:size], total, len(bids) > size, sequence)

    def of_account(self, round_id: str, account: str) -> list[StoredBid]:
        """A page at a time, so that Redis can serve others in between."""
        page = self.page(round_id, account, _READ_AT_ONCE)
        bids = list(page.bids)
        while page.has_more:
            page = self.page(round_id, account, _READ_AT_ONCE, bids[-1].name)
            bids += page.bids
        return bids

    def entries(self, round_id: str) -> list[Entry]:
        """Everyone's bids. Only for a round whose bids are final."""
        customers, stations = self.customers(round_id), self._by_account(round_id, "stations")
        return [
            Entry(
                each, name, json.loads(stations.get(each, "null")), self.of_account(round_id, each)
            )
            for each, name in sorted(customers.items())
        ]

    def customers(self, round_id: str) -> dict[str, str]:
        """By account, of all who have bid or booked in a round."""
        return self._by_account(round_id, "accounts")

    def _by_account(self, round_id: str, key: str) -> dict[str, str]:
        stored = cast(dict[bytes, bytes], self._redis.hgetall(f"{ROUNDS_PREFIX}{round_id}:{key}"))
        return {account.decode(): value.decode() for account, value in stored.items()}

    def _change(
        self, operation: str, change: Change, whole: bytes, argument: bytes, **more: int
    ) -> Answer:
        round_id, bidder = checked_id(change.round_id), change.bidder
        request = {
            "key": digest_of(change.key) or change.ticket,
            "fingerprint": f"{operation} {hashlib.sha256(whole).hexdigest()}",
            "ticket": change.ticket,
            "time_ms": change.time_ms,
            "revision": str(bidder.revision),
            "bidder": _as_stored(bidder),
        }
        arguments = operation, round_id, bidder.account, msgpack.packb(request | more), argument
        # A busy server may store a file and answer too late. The ticket makes asking again safe.
        for _ in range(_REPEATS_AFTER_SILENCE if change.ticket else 0):
            with suppress(StoreError):
                return _unless_refused(round_id, self._run(*arguments))
        return _unless_refused(round_id, self._run(*arguments))


def _packed(bids: Sequence[NewBid]) -> bytes:
    return bytes(msgpack.packb(list(zip(*bids, strict=True))))


def _as_stored(bidder: Bidder) -> str:
    """The fields as the account's hash has them, but for its token."""
    fields: dict[str, Any] = bidder.model_dump(exclude={"token_digest"})
    lists = {name: json.dumps(fields[name]) for name in ("satellites", "stations")}
    return json.dumps({**fields, **lists, "token": ""})


def _unless_refused(round_id: str, answer: Answer) -> Answer:
    match answer.verdict:
        case "missing":
            raise no_round(round_id)
        case "not_open":
            raise too_late(answer.values[0].decode())
        case "overdue":
            raise Conflict(
                "this came before the close, but the service could not store it before the round "
                "had to be cleared. None of it was stored"
            )
        case "behind":
            raise Behind("an earlier change of yours is still being stored")
        case "reused":
            raise Conflict(KEY_REUSED)
    return answer
