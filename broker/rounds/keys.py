"""The keys that sign receipts, as JWK text."""

from redis import Redis

from broker.rounds.script import RoundScript


class Keys:
    def __init__(self, redis: Redis) -> None:
        self._run = RoundScript(redis)

    def private(self, proposal: str) -> str:
        """The first key that any process proposed."""
        return str(self._run("private_key", proposal).values[0].decode())

    def publish(self, key_id: str, public: str) -> list[bytes]:
        """Gives every public key. Each stays for good, so that old receipts can be checked."""
        return sorted(self._run("publish_key", key_id, public).values)
