"""How a worker is to work."""

from dataclasses import dataclass, field
from pathlib import Path

LEASE_SECONDS = 10.0
MAX_ATTEMPTS = 5


@dataclass(frozen=True)
class Policy:
    redis_url: str = field(repr=False)
    processes: int
    kinds: tuple[str, ...] = ("select", "price", "settle")
    lease_seconds: float = LEASE_SECONDS
    max_attempts: int = MAX_ATTEMPTS
    heartbeat_file: Path | None = None

    @property
    def beat_seconds(self) -> float:
        """How often leases are renewed and checked. A busy interpreter may miss many beats."""
        return min(self.lease_seconds / 10, 1)
