"""Selection: one pass down the bid order, and the moment at which each option stopped fitting."""

from typing import NamedTuple

import numpy as np

from clearing.engine.arrays import NONE, Flags, Indexes
from clearing.engine.kernel import kernel
from clearing.engine.pooled.book import Book, option_positions
from clearing.engine.pooled.fit import fits
from clearing.engine.pooled.placement import admit, place
from clearing.engine.pooled.timeline import Timeline, empty_timeline


class Selection(NamedTuple):
    chosen: Indexes  # [position] -> the option on which it won, or NONE; bidders only
    closed_by: Indexes  # [option] -> the winner that shut it out; NONE if it fitted in its turn

    @property
    def winners(self) -> Indexes:
        return np.flatnonzero(self.chosen != NONE).astype(np.int32)


def select(book: Book) -> Selection:
    chosen = choose(book)
    return Selection(chosen, _find_closers(book, chosen))


def choose(book: Book) -> Indexes:
    """[position] -> the option on which the bidder wins, or NONE."""
    chosen = np.empty(book.bidders, np.int32)
    place_in_order(book, empty_timeline(book), np.arange(book.bidders, dtype=np.int32), chosen)
    return chosen


@kernel
def place_in_order(book: Book, timeline: Timeline, positions: Indexes, chosen: Indexes) -> None:
    for index in range(len(positions)):
        chosen[index] = place(book, timeline, positions[index])


def _find_closers(book: Book, chosen: Indexes) -> Indexes:
    """Bisect, for all options at once, over the admissions to their stations.

    Stations only fill up, so an option that stopped fitting never fits again.
    """
    # Renumber the options by station, so that each round works through one station at a time.
    bid_for = book.options[: book.first_option[book.bidders]]
    original = np.argsort(bid_for["station"].astype(np.int16), kind="stable")
    position = option_positions(book)[original]
    by_station = book._replace(options=bid_for[original])
    is_admitted = chosen[position] == original
    admissions = np.flatnonzero(is_admitted).astype(np.int32)

    # An option fits after the first `low` admissions, and its own turn comes after `high`.
    high = np.cumsum(is_admitted, dtype=np.int32) - is_admitted
    station = by_station.options["station"]
    low = high[np.searchsorted(station, station)]
    unsure = np.flatnonzero(~is_admitted).astype(np.int32)
    closed = unsure = unsure[~_fit_after(by_station, admissions, unsure, high[unsure])]
    while len(unsure := unsure[high[unsure] - low[unsure] > 1]):
        middle = (low[unsure] + high[unsure]) // 2
        fitted = _fit_after(by_station, admissions, unsure, middle)
        low[unsure[fitted]] = middle[fitted]
        high[unsure[~fitted]] = middle[~fitted]
    closed_by = np.full(len(original), NONE, np.int32)
    closed_by[original[closed]] = position[admissions[low[closed]]]
    return closed_by


def _fit_after(book: Book, admissions: Indexes, options: Indexes, counts: Indexes) -> Flags:
    """Whether each option fits once the first `counts[i]` of `admissions` have been made."""
    order = np.argsort(counts)
    answers = np.empty(len(options), np.bool_)
    _probe(book, empty_timeline(book), admissions, options[order], counts[order], answers)
    fitted = np.empty_like(answers)
    fitted[order] = answers
    return fitted


@kernel
def _probe(
    book: Book,
    timeline: Timeline,
    admissions: Indexes,
    options: Indexes,
    rising_counts: Indexes,
    answers: Flags,
) -> None:
    admitted = 0
    for index in range(len(options)):
        while admitted < rising_counts[index]:
            admit(book, timeline, admissions[admitted])
            admitted += 1
        answers[index] = fits(book, timeline, options[index])


def last_closers(book: Book, selection: Selection) -> Indexes:
    """[position] -> the last winner that shut out one of its options; NONE if none did.

    A loser would have won with any bid that put it ahead of that winner.
    """
    closers = np.full(book.bidders, NONE, np.int32)
    np.maximum.at(closers, option_positions(book)[: len(selection.closed_by)], selection.closed_by)
    return closers


def timeline_of(book: Book, chosen: Indexes) -> Timeline:
    """The schedule that a selection ends with."""
    timeline = empty_timeline(book)
    admit_all(book, timeline, chosen)
    return timeline


@kernel
def admit_all(book: Book, timeline: Timeline, chosen: Indexes) -> None:
    for option in chosen:
        if option != NONE:
            admit(book, timeline, option)
