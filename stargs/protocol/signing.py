"""Receipts and statements: what they say, and how they are signed.

Bidders keep them, so their formats can only grow. Each is a compact JWS, with an Ed25519 key.
"""

import json
from base64 import urlsafe_b64encode
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import pydantic_core
from joserfc import jwk, jws
from joserfc.errors import JoseError
from joserfc.jwk import OKPKey
from nacl.signing import SigningKey
from pydantic import BaseModel

from clearing.contracts.bids import Omissible
from clearing.contracts.fields import Money
from clearing.documents.files import read_bytes
from clearing.errors import InputError, printable
from stargs.protocol.bids import ClearedBid, NumberedBid


class Addressee(BaseModel):
    """Whom a document is for. `account` tells apart two bidders that had one id in turn."""

    round: str
    bidder: str
    account: str


class Receipt(NumberedBid, Addressee):
    format: Literal["stargs.receipt/1"]
    action: Literal["place", "withdraw"]
    time: datetime


class Statement(Addressee):
    format: Literal["stargs.statement/1"]
    market_digest: str
    start: datetime
    slot_seconds: int
    bids: list[ClearedBid]
    total: Money
    ladder: Omissible[list[Money]] = None


class KeySet(BaseModel):
    """Every public key that has signed here, as a JWK set."""

    keys: list[dict[str, Any]]


# RFC 9864 renames it Ed25519, but far more libraries know this name.
_ALGORITHM = "EdDSA"
_MAX_KEY_FILE_BYTES = 2**20


class _Registry(jws.JWSRegistry):
    max_payload_length = 2**30  # a statement lists every bid of its bidder

    def get_alg(self, name: str) -> Any:
        """Ours comes without joserfc's warning about its name."""
        return self.algorithms[name] if name == _ALGORITHM else super().get_alg(name)


_REGISTRY = _Registry(algorithms=[_ALGORITHM])


class Signer:
    """`private` is a JWK as text, so that it can be stored."""

    def __init__(self, private: str) -> None:
        self._private = private
        self._key = OKPKey.import_key(json.loads(private))
        self.key_id = self._key.thumbprint()
        # Libsodium gives the same signatures as joserfc's OpenSSL, in two thirds of the time.
        secret: Any = self._key.private_key
        self._sign = SigningKey(secret.private_bytes_raw()).sign
        self._header = _encoded(pydantic_core.to_json({"alg": _ALGORITHM, "kid": self.key_id}))

    def __reduce__(self) -> tuple[type["Signer"], tuple[str]]:
        return Signer, (self._private,)

    @property
    def public(self) -> dict[str, Any]:
        return {**self._key.as_dict(False), "kid": self.key_id, "alg": _ALGORITHM, "use": "sig"}

    def sign(self, claims: object) -> str:
        """The bytes that joserfc gives, without its checks of one header for each of many bids."""
        signed = b"%s.%s" % (self._header, _encoded(pydantic_core.to_json(claims)))
        return (b"%s.%s" % (signed, _encoded(self._sign(signed).signature))).decode()


def _encoded(data: bytes) -> bytes:
    return urlsafe_b64encode(data).rstrip(b"=")


class Verifier:
    def __init__(self, key_set: Any) -> None:
        try:
            self._keys = jwk.KeySet.import_key_set(key_set)
        except (JoseError, ValueError, TypeError, LookupError):
            raise InputError("the keys are not a JWK set, as /v1/keys gives one") from None

    def payload(self, signed: str) -> bytes | None:
        """None unless one of the keys signed exactly this."""
        try:
            return jws.deserialize_compact(signed, self._keys, registry=_REGISTRY).payload
        except (JoseError, ValueError, TypeError):
            return None


def new_private_key() -> str:
    return json.dumps(OKPKey.generate_key("Ed25519").as_dict(private=True))


def read_private_key(path: Path) -> str:
    """From PEM or from a JWK. No error repeats the file's content."""
    data = read_bytes(path, _MAX_KEY_FILE_BYTES).strip()
    cause = "it is not an Ed25519 private key without a password"
    try:
        key = OKPKey.import_key(json.loads(data) if data.startswith(b"{") else data)
        if key.is_private and key.curve_name == "Ed25519":
            private = json.dumps({name: key[name] for name in ("kty", "crv", "x", "d")})
            if _verifies_itself(Signer(private)):
                return private
            cause = 'its "x" is not the public half of its "d", so no receipt could be checked'
    except (JoseError, ValueError, TypeError, LookupError):
        pass
    raise InputError(
        f"STARGS_SIGNING_KEY_FILE: {printable(str(path))}: {cause}. "
        "Make one with: openssl genpkey -algorithm ed25519 -out FILE"
    )


def _verifies_itself(signer: Signer) -> bool:
    return Verifier({"keys": [signer.public]}).payload(signer.sign({})) is not None
