"""The keys that this process signs with, and receipts for stored bids.

Ed25519 takes no randomness, so a receipt can be made again.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Literal

import pydantic_core

from broker.rounds.bidders import Keys
from broker.rounds.records import Bidder, StoredBid, instant_of
from clearing.runtime import usable_cores
from stargs.protocol.signing import Addressee, Signer, new_private_key, read_private_key
from stargs.service.http.offload import FEW_BIDS, in_own_process

_SIGNED_AT_ONCE = 5000
_MAX_SIGNING_PROCESSES = 4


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
    return next(_signed(signer, to, [bid], action))


def bids_json(signer: Signer, to: Addressee, bids: Sequence[StoredBid], **more: Any) -> bytes:
    """An object with the signed `bids`, and with `more` fields, of which there is at least one."""
    listed = b",".join(_in_batches(_as_json, signer, to, bids))
    return b'{"bids":[%s],%s' % (listed, pydantic_core.to_json(more)[1:])


def receipt_lines(signer: Signer, to: Addressee, bids: Sequence[StoredBid]) -> bytes:
    return b"".join(_in_batches(_as_lines, signer, to, bids))


def _in_batches(
    write: Callable[[Signer, Addressee, Sequence[StoredBid]], bytes],
    signer: Signer,
    to: Addressee,
    bids: Sequence[StoredBid],
) -> list[bytes]:
    """Signing is the longest step of an upload, so a few processes share it."""
    if len(bids) <= FEW_BIDS:
        return [write(signer, to, bids)]
    batches = (bids[at : at + _SIGNED_AT_ONCE] for at in range(0, len(bids), _SIGNED_AT_ONCE))
    with ThreadPoolExecutor(min(usable_cores(), _MAX_SIGNING_PROCESSES)) as threads:
        return list(threads.map(lambda batch: in_own_process(write, signer, to, batch), batches))


def _signed(
    signer: Signer, to: Addressee, bids: Sequence[StoredBid], action: str = "place"
) -> Iterator[dict[str, Any]]:
    heading, time_of = (
        {"format": "stargs.receipt/1", **vars(to), "action": action},
        cache(instant_of),
    )
    for name, sequence, time_ms, terms in bids:
        fields = {"name": name, **pydantic_core.from_json(terms)}
        fields["sequence"], fields["time"] = sequence, time_of(time_ms)
        fields["receipt"] = signer.sign(heading | fields)
        yield fields


def _as_json(signer: Signer, to: Addressee, bids: Sequence[StoredBid]) -> bytes:
    """The items of a list, without its brackets."""
    return pydantic_core.to_json(list(_signed(signer, to, bids)))[1:-1]


def _as_lines(signer: Signer, to: Addressee, bids: Sequence[StoredBid]) -> bytes:
    return "".join(f"{bid['receipt']}\n" for bid in _signed(signer, to, bids)).encode()


def addressee(round_id: str, bidder: Bidder) -> Addressee:
    return Addressee(round=round_id, bidder=bidder.id, account=bidder.account)
