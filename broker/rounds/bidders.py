"""Bidders' accounts, the browsers that have signed in, and the keys that sign for both.

Tokens and sessions are random, so storing only their SHA-256 is enough.
"""

import json
import math
import secrets
from collections.abc import Sequence

from redis import Redis

from broker.rounds.records import Bidder
from broker.rounds.script import Conflict, Missing, RoundScript, TooMany, digest_of, fields_of
from clearing.errors import quoted


class Bidders:
    def __init__(self, redis: Redis) -> None:
        self._run = RoundScript(redis)

    def add(
        self, bidder_id: str, satellites: Sequence[str], stations: Sequence[str] | None, token: str
    ) -> Bidder:
        account, lists = secrets.token_hex(8), map(json.dumps, (satellites, stations))
        return self._one("add_bidder", bidder_id, account, *lists, digest_of(token))

    def find(self, bidder_id: str) -> Bidder:
        return self._one("find_bidder", bidder_id)

    def everyone(self) -> list[Bidder]:
        return sorted(map(_bidder, self._run("list_bidders").values), key=lambda bidder: bidder.id)

    def set_satellites(self, bidder_id: str, satellites: Sequence[str]) -> Bidder:
        return self._one("set_satellites", bidder_id, json.dumps(satellites))

    def set_stations(self, bidder_id: str, stations: Sequence[str] | None) -> Bidder:
        """None lifts the limit. Either holds for its bids in open rounds too."""
        return self._one("set_stations", bidder_id, json.dumps(stations))

    def set_token(self, bidder_id: str, token: str | None) -> Bidder:
        """The old token stops working. With None, no token works."""
        return self._one("set_token", bidder_id, digest_of(token))

    def remove(self, bidder_id: str) -> Bidder:
        """Its bids stand: it was promised that they would."""
        return self._one("remove_bidder", bidder_id)

    def admit(self, token_digest: str, most_per_minute: int) -> Bidder | None:
        """Whose token this is. The request counts against that bidder's rate."""
        verdict, values = self._run("admit", token_digest, most_per_minute)
        if verdict == "too_often":
            message = f"a bidder may make {most_per_minute:,} requests a minute"
            raise TooMany(message, retry_seconds=max(math.ceil(values[0] / 1000), 1))
        return _bidder(values[0]) if verdict == "ok" else None

    def _one(self, operation: str, bidder_id: str, *arguments: str) -> Bidder:
        verdict, values = self._run(operation, bidder_id, *arguments)
        if verdict == "missing":
            raise Missing(f"no bidder has the id {quoted(bidder_id)}")
        if verdict == "exists":
            raise Conflict(f"there is already a bidder {quoted(bidder_id)}")
        if verdict == "taken":
            satellite, owner = (quoted(value.decode()) for value in values)
            raise Conflict(
                f"the satellite {satellite} belongs to {owner}; take it away there first"
            )
        return _bidder(values[0])


def _bidder(stored: list[bytes]) -> Bidder:
    return Bidder.model_validate(fields_of(stored))


SESSION_SECONDS = 12 * 3600


class Sessions:
    def __init__(self, redis: Redis) -> None:
        self._run = RoundScript(redis)

    def begin(self, session: str, credential: str) -> None:
        """`credential` stands for the token, and is checked again at every request."""
        self._run("begin_session", digest_of(session), credential, SESSION_SECONDS)

    def credential(self, session: str) -> str | None:
        (stored,) = self._run("find_session", digest_of(session)).values
        return stored.decode() if stored else None

    def end(self, session: str) -> None:
        self._run("end_session", digest_of(session))


class Keys:
    def __init__(self, redis: Redis) -> None:
        self._run = RoundScript(redis)

    def private(self, proposal: str) -> str:
        """The first key that any process proposed."""
        return str(self._run("private_key", proposal).values[0].decode())

    def publish(self, key_id: str, public: str) -> list[bytes]:
        """Gives every public key. Each stays for good, so that old receipts can be checked."""
        return sorted(self._run("publish_key", key_id, public).values)
