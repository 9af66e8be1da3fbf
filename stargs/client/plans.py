"""The client's calls for what happens after the close. With `dry_run`, an event changes nothing."""

import json
import os
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from pydantic import TypeAdapter

from clearing.contracts.market import Market
from clearing.documents.files import read_bytes
from clearing.documents.reading import check_kind
from clearing.documents.writing import to_json
from stargs.client.connection import Connection
from stargs.exporting.formats import FileFormat
from stargs.inputs.files.source import MAX_UPLOAD_BYTES
from stargs.protocol.plans import Applied, ChangePage, Invoice, LiveRow, Outage, OutageList

Time = date | str  # UTC is the default zone, and a date stands for its midnight

_LONGEST_POLL_SECONDS = 20


class PlanCalls(Connection):
    # For the operator

    def report_outage(
        self,
        station: str,
        start: Time,
        end: Time,
        *,
        antenna: int | None = None,
        dry_run: bool = False,
    ) -> Applied:
        """Of one antenna, or of all the station's. The answer's `id` is the outage's."""
        body = _json(station=station, antenna=antenna, start=start, end=end)
        return self._event("POST", "outages", body=body, dry_run=dry_run)

    def report_outages(
        self, file: str | os.PathLike[str] | bytes, *, dry_run: bool = False
    ) -> Applied:
        """All those of a table, or none. Any that the service knows already are left out."""
        data = file if isinstance(file, bytes) else read_bytes(file, MAX_UPLOAD_BYTES)
        return self._event("POST", "outages", body=data, dry_run=dry_run)

    def outages(self) -> list[Outage]:
        return OutageList.model_validate_json(self._send("GET", "outages")).outages

    def end_outage(
        self, outage_id: str, end: Time | None = None, *, dry_run: bool = False
    ) -> Applied:
        """At `end`, or now."""
        return self._event(
            "POST", "outages", outage_id, "end", body=_json(end=end), dry_run=dry_run
        )

    def refresh_passes(self, round_id: str, market: Market, *, dry_run: bool = False) -> Applied:
        """The market has the round's stations and horizon, and links from fresher orbits."""
        check_kind(market, Market)
        return self._event(
            "PUT", "rounds", round_id, "passes", body=to_json(market), dry_run=dry_run
        )

    def fail_contact(self, contact_id: str, *, dry_run: bool = False) -> Applied:
        return self._event("POST", "contacts", contact_id, "failed", dry_run=dry_run)

    # For a bidder

    def cancel_task(self, round_id: str, name: str, *, dry_run: bool = False) -> Applied:
        """Give up a bid that won, or a late booking, before its first slot."""
        steps = "rounds", round_id, "bids", name, "cancel"
        return self._event("POST", *steps, dry_run=dry_run, expected=name)

    def book(
        self,
        round_id: str,
        name: str,
        *,
        satellite: str,
        arrival: datetime | str,
        deadline: datetime | str,
        bid: Decimal | float | str,
        size_gb: Decimal | float | str | None = None,
        minutes: Decimal | float | str | None = None,
        stations: Sequence[str] | None = None,
        dry_run: bool = False,
    ) -> Applied:
        """Buy leftover time at the round's late price. `bid` is the most that it may be."""
        wanted = {"size_gb": size_gb, "minutes": minutes, "stations": stations}
        body = _json(satellite=satellite, arrival=arrival, deadline=deadline, bid=bid, **wanted)
        steps = "rounds", round_id, "bookings", name
        return self._event("PUT", *steps, body=body, dry_run=dry_run, expected=name)

    # For both. A bidder gets only its own

    def contacts(
        self, start: Time | None = None, end: Time | None = None, *, station: str | None = None
    ) -> list[LiveRow]:
        """Those of all rounds that overlap a period, also if they are cancelled or failed."""
        rows = self.live_plan("json", start, end, station=station)
        return TypeAdapter(list[LiveRow]).validate_json(rows)

    def live_plan(
        self,
        file_format: FileFormat = "csv",
        start: Time | None = None,
        end: Time | None = None,
        *,
        station: str | None = None,
    ) -> bytes:
        return self._send("GET", "plan", **_period(start, end), format=file_format, station=station)

    def changes(self, after: int = 0, *, wait_seconds: float = 0) -> ChangePage:
        """The next changes since a cursor: once there are any, or after `wait_seconds` at most."""
        while True:
            wait = min(wait_seconds, _LONGEST_POLL_SECONDS)
            page = ChangePage.model_validate_json(
                self._send("GET", "changes", after=after, wait=wait)
            )
            wait_seconds -= wait
            if page.changes or wait_seconds <= 0:
                return page

    def invoice(self, start: Time | None = None, end: Time | None = None) -> Invoice:
        """For the rounds whose horizon starts at `start` or later, and before `end`."""
        return Invoice.model_validate_json(self.invoice_file("json", start, end))

    def invoice_file(
        self, file_format: FileFormat = "xlsx", start: Time | None = None, end: Time | None = None
    ) -> bytes:
        return self._send("GET", "invoice", **_period(start, end), format=file_format)

    def _event(self, method: str, *steps: str, dry_run: bool, **options: Any) -> Applied:
        answer = self._send(method, *steps, repeat="keyed", dry_run=dry_run or None, **options)
        return Applied.model_validate_json(answer)


def _json(**fields: object) -> bytes:
    given = {name: value for name, value in fields.items() if value is not None}
    return json.dumps(given, default=str).encode()


def _period(start: Time | None, end: Time | None) -> dict[str, Any]:
    return {"from": start and str(start), "to": end and str(end)}
