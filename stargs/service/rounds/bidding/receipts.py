"""Signing for stored bids. Ed25519 takes no randomness, so a receipt can be made again."""

from collections.abc import Sequence
from typing import Any, Literal

import pydantic_core

from broker.rounds.instants import instant_of
from broker.rounds.records import StoredBid
from stargs.protocol.signed import Addressee
from stargs.protocol.signing import Signer
from stargs.service.rounds.computing import FEW_BIDS, apart_if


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
