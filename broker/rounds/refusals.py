"""Why the store would not do as it was asked."""

from clearing.errors import ClearingError


class Missing(ClearingError):
    """There is no such bidder, round or bid."""


class Conflict(ClearingError):
    """The request does not fit what is stored."""


class TooMany(ClearingError):
    """A limit is reached. Without `retry_seconds`, waiting does not help."""

    def __init__(self, message: str, retry_seconds: int | None = None) -> None:
        super().__init__(message)
        self.retry_seconds = retry_seconds


class Changed(ClearingError):
    """What the request was checked against has changed meanwhile. It may be repeated at once."""


def too_late(state: str) -> Conflict:
    ending = "was cancelled" if state == "cancelled" else "has closed"
    return Conflict(f"the round {ending}, so its bids can no longer change")
