"""Browsers that have signed in. A session's name is a secret, so only its SHA-256 is stored."""

from redis import Redis

from broker.rounds.script import RoundScript, digest_of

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
