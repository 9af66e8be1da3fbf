"""Reading a JWS as an outsider would, without the library that made it."""

import base64
import json
import re

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey


def decoded(part):
    return base64.urlsafe_b64decode(part + "==")


def payloads_in(text):
    return [decoded(part) for part in re.findall(r"\beyJ[\w-]+\.([\w-]+)\.[\w-]+", text)]


def verified(signed, key_set):
    """The claims. Raises if the key that the header names did not sign them."""
    header, payload, signature = signed.split(".")
    named = json.loads(decoded(header))
    (key,) = (key for key in key_set["keys"] if key["kid"] == named["kid"])
    assert (named["alg"], key["kty"], key["crv"], "d" in key) == ("EdDSA", "OKP", "Ed25519", False)
    public = Ed25519PublicKey.from_public_bytes(decoded(key["x"]))
    public.verify(decoded(signature), f"{header}.{payload}".encode())
    return json.loads(decoded(payload))
