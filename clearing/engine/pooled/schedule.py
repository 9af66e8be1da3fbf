"""The winners' schedules, read off the final timeline."""

from collections import defaultdict
from collections.abc import Iterator

from clearing.contracts.market import Market
from clearing.engine.arrays import Records
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.clock import TICKS_PER_SLOT, Clock
from clearing.engine.pooled.options import stations_by_id
from clearing.engine.pooled.selection import Selection, timeline_of
from clearing.engine.pooled.timeline import IDLE, Timeline

Runs = list[dict[str, float]]


def schedules(market: Market, book: Book, selection: Selection) -> Iterator[Runs]:
    """Each winner's runs, in the order of `selection.winners`."""
    spans = _spans_by_priority(book, timeline_of(book, selection.chosen))
    stations = stations_by_id(market)
    clocks = [Clock(station) for station in stations]
    bandwidths = [station.bandwidth_mbps.as_integer_ratio() for station in stations]
    options = book.options[selection.chosen[selection.winners]]
    for station, priority in options[["station", "priority"]].tolist():
        mbps, divisor = bandwidths[station]
        runs: Runs = []
        for start, end in spans[priority]:
            for first, last, ticks in clocks[station].runs(start, end):
                bandwidth = mbps * ticks / (divisor * TICKS_PER_SLOT)  # rounded once, correctly
                if runs and (runs[-1]["last_slot"], runs[-1]["bandwidth_mbps"]) == (
                    first - 1,
                    bandwidth,
                ):
                    runs[-1]["last_slot"] = last
                else:
                    runs.append(
                        {"first_slot": first, "last_slot": last, "bandwidth_mbps": bandwidth}
                    )
        yield runs


def _spans_by_priority(book: Book, timeline: Timeline) -> dict[int, list[tuple[int, int]]]:
    """Each task's (start, end) ticks. Within one slot a task has at most one span."""
    spans: dict[int, list[tuple[int, int]]] = defaultdict(list)
    used: Records = timeline.pieces[: timeline.marks[0]["top"]]
    ends, priorities = used["end"].tolist(), used["priority"].tolist()
    for (now, bucket_end), piece in zip(book.buckets.tolist(), timeline.head.tolist(), strict=True):
        while now < bucket_end:
            if priorities[piece] != IDLE:
                spans[priorities[piece]].append((now, ends[piece]))
            now = ends[piece]
            piece += 1
    return spans
