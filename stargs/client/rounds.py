"""Watching rounds and fetching their files, which the operator and bidders both may do."""

from collections.abc import Iterator

from stargs.client.connection import Connection
from stargs.exporting.formats import FileFormat
from stargs.protocol.rounds import RoundPage, RoundStatus


class RoundCalls(Connection):
    def rounds(self) -> Iterator[RoundStatus]:
        """Every round, newest first."""
        cursor = None
        while True:
            page = RoundPage.model_validate_json(self._send("GET", "rounds", cursor=cursor))
            yield from page.rounds
            if (cursor := page.next_cursor) is None:
                return

    def round(self, round_id: str, *, wait_seconds: float = 0) -> RoundStatus:
        """Where a round stands: once it has ended, or after `wait_seconds` at most."""
        return RoundStatus.model_validate(self._poll("rounds", round_id, wait_seconds=wait_seconds))

    def plan(self, round_id: str, file_format: FileFormat = "csv") -> bytes:
        """A bidder's own contacts, or for the operator everyone's."""
        return self._send("GET", "rounds", round_id, "plan", format=file_format)

    def bill(self, round_id: str, file_format: FileFormat = "csv") -> bytes:
        """A bidder's own bill, or for the operator everyone's."""
        return self._send("GET", "rounds", round_id, "bill", format=file_format)
