"""The winners' schedules, read off the final timeline."""

from collections import defaultdict
from collections.abc import Iterator

from clearing.contracts.market import Market
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.clock import TICKS_PER_SLOT, Clock
from clearing.engine.pooled.options import stations_by_id
from clearing.engine.pooled.selection import Selection
from clearing.engine.pooled.spans import final_spans

Runs = list[dict[str, float]]


def schedules(market: Market, book: Book, selection: Selection) -> Iterator[Runs]:
    """Each winner's runs, in the order of `selection.winners`."""
    spans = defaultdict(list)
    for position, start, end in final_spans(book, selection.chosen).tolist():
        spans[position].append((start, end))
    stations = stations_by_id(market)
    clocks = [Clock(station) for station in stations]
    bandwidths = [station.bandwidth_mbps.as_integer_ratio() for station in stations]
    options = book.options[selection.chosen[selection.winners]]
    for station, position in zip(
        options["station"].tolist(), selection.winners.tolist(), strict=True
    ):
        mbps, divisor = bandwidths[station]
        runs: Runs = []
        for start, end in spans[position]:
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
