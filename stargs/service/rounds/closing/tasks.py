"""From a closed round's bids to the tasks of its market."""

import hmac
import json
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import pydantic_core

from broker.rounds.bids import Entry
from broker.rounds.records import Round, StoredBid
from stargs.inputs.values.supply import Horizon

_TASK_ID_CHARACTERS = 24


class Entered(NamedTuple):
    task: str
    bid: StoredBid
    terms: dict[str, str]


def entered(secret: str, entry: Entry) -> Iterator[Entered]:
    """Ids break ties, so each is keyed with the round's secret, and shown only with the result.

    Sending a bid again, or under another name, therefore cannot improve its chances.
    """
    for bid in entry.bids:
        code = hmac.digest(secret.encode(), f"{entry.account}/{bid.name}".encode(), "sha256")
        yield Entered(code.hex()[:_TASK_ID_CHARACTERS], bid, pydantic_core.from_json(bid.terms))


def market_with_bids(market: bytes, round_: Round, entries: Sequence[Entry]) -> bytes:
    # A market is written with only such fractions as a float keeps exactly.
    values: dict[str, Any] = json.loads(market)
    horizon = Horizon(round_.start, round_.slot_seconds, values["slots"])
    for entry in entries:
        for task, _, terms in entered(round_.secret, entry):
            instants = (datetime.fromisoformat(terms[name]) for name in ("arrival", "deadline"))
            first, last = horizon.slots_inside(*instants)
            slots = {"arrival": first, "deadline": last}
            values["tasks"].append({"id": task, **terms, **slots, "customer": entry.customer})
    return pydantic_core.to_json(values)
