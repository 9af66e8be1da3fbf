"""The key that this process signs with, and every public key that the store has seen."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

from broker.rounds.keys import Keys
from stargs.protocol.signing import Signer, new_private_key, read_private_key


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
