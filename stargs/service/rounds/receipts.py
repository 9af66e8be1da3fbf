"""The keys that this process signs with, and receipts for stored bids.

Ed25519 takes no randomness, so a receipt can be made again.
"""

import json
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import pydantic_core

from broker.rounds.bidders import Keys
from broker.rounds.records import Bidder, StoredBid, instant_of
from stargs.protocol.signing import Addressee, Signer, new_private_key, read_private_key
from stargs.service.http.offload import FEW_BIDS, apart_if


class Keyring:
    def __init__(self, keys: Keys, key_file: Path | None) -> None:
        self._keys = keys
        self._key_from_file = read_private_key(key_file) if key_file else None

    @cached_property
    def signer(self) -> Signer:
        """Its public half is in the store before it signs anything."""
        signer = Signer(self._key_from_file or self._keys.private(new_private_key()))
        self._publish(signer)
        return signer

    def public_keys(self) -> list[dict[str, Any]]:
        """This process's own comes first."""
        own = self.signer.public
        return sorted(self._publish(self.signer), key=lambda key: key != own)

    def _publish(self, signer: Signer) -> list[dict[str, Any]]:
        return list(map(json.loads, self._keys.publish(signer.key_id, json.dumps(signer.public))))


def signed_bid(
    signer: Signer, to: Addressee, bid: StoredBid, action: Literal["place", "withdraw"] = "place"
) -> dict[str, Any]:
    """The fields of a SignedBid. An upload may have too many to make an object of each."""
    stamp = {"sequence": bid.sequence, "time": instant_of(bid.time_ms)}
    fields = {"name": bid.name, **pydantic_core.from_json(bid.terms), **stamp}
    claims = {"format": "stargs.receipt/1", **vars(to), "action": action, **fields}
    return {**fields, "receipt": signer.sign(claims)}


def bids_json(signer: Signer, to: Addressee, bids: Sequence[StoredBid], **more: Any) -> bytes:
    """An object with the signed `bids`, and with `more` fields."""
    return apart_if(len(bids) > FEW_BIDS, _as_json)(signer, to, bids, more)


def receipt_lines(signer: Signer, to: Addressee, bids: Sequence[StoredBid]) -> bytes:
    return apart_if(len(bids) > FEW_BIDS, _as_lines)(signer, to, bids)


def _as_json(signer: Signer, to: Addressee, bids: Sequence[StoredBid], more: Any) -> bytes:
    return pydantic_core.to_json({"bids": [signed_bid(signer, to, bid) for bid in bids], **more})


def _as_lines(signer: Signer, to: Addressee, bids: Sequence[StoredBid]) -> bytes:
    return "".join(f"{signed_bid(signer, to, bid)['receipt']}\n" for bid in bids).encode()


def addressee(round_id: str, bidder: Bidder) -> Addressee:
    return Addressee(round=round_id, bidder=bidder.id, account=bidder.account)
