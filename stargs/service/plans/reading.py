"""Reading live plans and their changes. A bidder's are made only from its own keys."""

import asyncio
import hashlib
import time
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from operator import itemgetter
from typing import NamedTuple

import pydantic_core

from broker.rounds.records import OPERATOR, Bidder, Round, milliseconds_of
from clearing.errors import InputError, Problem
from clearing.results.live import with_ids
from clearing.results.view import View
from clearing.runtime import collector_paused
from stargs.exporting.formats import SCHEDULES, FileFormat
from stargs.exporting.rendering import InRound, grid_of, render_grids, shown_in
from stargs.exporting.schedules import Event, event_of, to_calendar, to_simple_schedule
from stargs.exporting.text import Grid
from stargs.protocol.plans import CHANGES, Change, ChangePage, LiveRow, Outage
from stargs.service.http import offload
from stargs.service.http.offload import apart_if
from stargs.service.rounds.context import Context
from stargs.service.rounds.results import live

EARLIEST, _LATEST = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)
_POLL_SECONDS = 0.2


class Selection(NamedTuple):
    """The contacts that overlap a period, at one station or at all."""

    start: datetime | None = None
    end: datetime | None = None
    station: str | None = None


class _Stored(NamedTuple):
    round: str
    view: bytes | View
    updates: list[bytes]


async def outages(context: Context, start: datetime | None = None) -> list[Outage]:
    """By their starts. With `start`, only those that are not over by then."""
    stored = await context.ask(context.plans.store.outages, span_ms(start, None)[0])
    return sorted(map(Outage.model_validate_json, stored), key=lambda each: (each.start, each.id))


async def changes(
    context: Context, bidder: Bidder | None, after: int = 0, wait_seconds: float = 0
) -> ChangePage:
    """Those since a cursor: at once if there are any, and else after `wait_seconds` at most."""
    deadline = time.monotonic() + wait_seconds
    while True:
        told, cursor = await context.ask(context.plans.store.changes_after, _reader(bidder), after)
        seconds_left = deadline - time.monotonic()
        if told or seconds_left <= 0 or context.backend.draining:
            return ChangePage(changes=await context.ask(_changes_in, told), next_cursor=cursor)
        await asyncio.sleep(min(seconds_left, _POLL_SECONDS))


async def round_changes(context: Context, bidder: Bidder | None, round_id: str) -> list[Change]:
    await context.ask(context.rounds.find, round_id)
    told = await context.ask(context.plans.store.changes, round_id, _reader(bidder))
    return await context.work_for(bidder, _changes_in, told)


def _changes_in(told: Sequence[bytes]) -> list[Change]:
    return [change for text in told for change in CHANGES.validate_json(text)]


def _reader(bidder: Bidder | None) -> str:
    return bidder.account if bidder else OPERATOR


async def plan_tag(
    context: Context, bidder: Bidder | None, file_format: FileFormat, wanted: Selection
) -> str:
    """An ETag for the plan, which costs far less than the plan. Ask for it first."""

    def tag() -> str:
        reader, store = _reader(bidder), context.plans.store
        counts = [(r.id, store.count_updates(r.id, reader)) for r in _selling(context, wanted)]
        digest = hashlib.sha256(pydantic_core.to_json([reader, file_format, wanted, counts]))
        # The other formats hold the time at which they were written.
        return "W/" * (file_format not in ("json", "csv")) + f'"{digest.hexdigest()[:32]}"'

    return await context.ask(tag)


async def plan_file(
    context: Context,
    bidder: Bidder | None,
    file_format: FileFormat,
    start: datetime | None = None,
    end: datetime | None = None,
    station: str | None = None,
) -> bytes:
    """The live contacts of all rounds."""
    wanted = Selection(start, end, station)

    def write() -> bytes:
        stored = list(_stored(context, bidder, _selling(context, wanted)))
        is_large = not offload.is_small(
            b"".join(e.view for e in stored if isinstance(e.view, bytes))
        )
        return apart_if(is_large, _plan_file)(stored, wanted, file_format)

    return await context.work_for(bidder, write)


async def plan_rows(
    context: Context,
    bidder: Bidder | None,
    round_id: str | None = None,
    start: datetime | None = None,
    end: datetime | None = None,
    station: str | None = None,
) -> list[LiveRow]:
    """In the order of time, with those that are cancelled or failed."""
    wanted = Selection(start, end, station)

    def read() -> list[LiveRow]:
        rounds = [context.rounds.find(round_id)] if round_id else _selling(context, wanted)
        stored = _stored(context, bidder, [each for each in rounds if each.state == "settled"])
        columns, rows, _ = _grid(_views(list(stored), wanted, "json"))
        return [LiveRow.model_validate(dict(zip(columns, row, strict=True))) for row in rows]

    return await context.work_for(bidder, read)


def span_ms(start: datetime | None, end: datetime | None) -> tuple[int, int]:
    if start and end and end <= start:
        raise InputError(
            "to: must be later than from", [Problem(("to",), "must be later than from")]
        )
    return milliseconds_of(start or EARLIEST), milliseconds_of(end or _LATEST)


def _selling(context: Context, wanted: Selection) -> list[Round]:
    rounds = context.rounds.neighbours(*span_ms(wanted.start, wanted.end)).rounds
    return sorted((each for each in rounds if each.state == "settled"), key=lambda r: r.created_ms)


def _stored(context: Context, bidder: Bidder | None, rounds: Sequence[Round]) -> Iterator[_Stored]:
    for round_ in rounds:
        view, updates = context.results.stored_view(round_, bidder)
        if view:
            yield _Stored(round_.id, view, updates)


@collector_paused()
def _plan_file(stored: Sequence[_Stored], wanted: Selection, file_format: FileFormat) -> bytes:
    views = _views(stored, wanted, file_format)
    if file_format not in SCHEDULES:
        return render_grids({"plan": _grid(views)}, file_format)
    events: dict[str, Event] = {}
    for round_id, view in views.items():
        for contact in view.contacts:
            event = event_of(contact, view.clock)
            # A later round may sell the very contact that an earlier one cancelled.
            uid = f"{event.uid}-{round_id}" if event.uid in events else event.uid
            events[uid] = event._replace(uid=uid)
    listed = sorted(events.values(), key=lambda event: event.start)
    if file_format == "ics":
        return to_calendar(listed)
    now = datetime.now(UTC)
    start = wanted.start or min((event.setup_start for event in listed), default=wanted.end or now)
    end = wanted.end or max((event.end for event in listed), default=start)
    return to_simple_schedule(listed, start, end)


def _grid(views: Mapping[str, View]) -> Grid:
    """In the order of time. A column that only some rounds have is empty for the others."""
    columns, rows = dict.fromkeys(name for name in LiveRow.model_fields if name != "minutes"), []
    for round_id, view in views.items():
        titles, own, _ = grid_of(view, "plan", InRound(round_id))
        columns |= dict.fromkeys(titles)
        rows += [dict(zip(titles, row, strict=True), round=round_id) for row in own]
    rows.sort(key=itemgetter("start", "station"))
    return Grid(list(columns), [tuple(map(row.get, columns)) for row in rows])


def _views(
    stored: Sequence[_Stored], wanted: Selection, file_format: FileFormat
) -> dict[str, View]:
    views = {}
    for round_id, written, updates in stored:
        view = shown_in(with_ids(live(written, updates)), file_format)
        time_of = view.clock.time_of
        view.contacts[:] = [
            row
            for row in view.contacts
            if wanted.station in (None, row.station)
            and (wanted.start or EARLIEST) < (time_of(row.last_slot + 1) or _LATEST)
            and (time_of(row.first_slot) or EARLIEST) < (wanted.end or _LATEST)
        ]
        views[round_id] = view
    return views
