"""Each loser's last closer: the winner that shut it out of the last option it had.

Stations only fill up, so an option that stopped fitting never fits again, and the admission that
closed it can be found by bisection. Stations are searched one after another, and an option is
dropped at its first test if it closed before its task's last closer so far.
"""

import numpy as np

from clearing.engine.arrays import NONE, Indexes, Records
from clearing.engine.kernel import kernel, step
from clearing.engine.pooled.book import Book, option_positions
from clearing.engine.pooled.fitting.fit import admit, fits
from clearing.engine.pooled.fitting.timeline import Timeline, empty_timeline, start_again
from clearing.engine.pooled.prefetch import prefetch_item

# The search for one option's closer. Times are counts of the station's admissions.
SEARCH = np.dtype(
    [
        ("option", np.int32),
        ("position", np.int32),
        ("fits_at", np.int32),  # NONE until a test succeeds
        ("fails_at", np.int32),
        ("next", np.int32),  # another search whose next test is at the same time, or NONE
    ]
)


def last_closers(book: Book, chosen: Indexes) -> Indexes:
    """[position] -> a loser's last closer. NONE for a winner, and for a task without options."""
    positions = option_positions(book)[: book.first_option[book.bidders]]
    losing = np.flatnonzero((chosen == NONE)[positions])
    winners = np.flatnonzero(chosen != NONE).astype(np.int32)
    stations = book.options["station"].astype(np.int16)
    closers = np.full(book.bidders, NONE, np.int32)
    timeline = empty_timeline(book)
    by_station = zip(
        _by_station(winners, stations[chosen[winners]], len(book.capacity)),
        _by_station(losing, stations[losing], len(book.capacity)),
        strict=True,
    )
    # A station that fills late is likelier to hold a last closer, which spares the others' work.
    contested = [(admitted, options) for admitted, options in by_station if len(options)]
    for admitted, options in sorted(contested, key=lambda pair: -pair[0].mean()):
        searches = np.empty(len(options), SEARCH)
        searches["option"], searches["position"] = options, positions[options]
        searches["fails_at"] = np.searchsorted(admitted, searches["position"])
        first_tests = np.searchsorted(admitted, closers[searches["position"]], side="right")
        due = np.full(len(admitted), NONE, np.int32)
        _search(book, timeline, chosen[admitted], searches, first_tests.astype(np.int32), due)
        found = searches[searches["fits_at"] != NONE]
        closers[found["position"]] = admitted[found["fits_at"]]
    return closers


def _by_station(values: Records, stations: Records, count: int) -> list[Records]:
    ends = np.cumsum(np.bincount(stations, minlength=count))
    return np.split(values[np.argsort(stations, kind="stable")], ends)[:count]


@kernel
def _search(
    book: Book,
    timeline: Timeline,
    admissions: Indexes,
    searches: Records,
    first_tests: Indexes,
    due: Indexes,
) -> None:
    """Refill the station until every search has ended. Changes timeline, searches and due.

    `due[time]` starts the list of the searches whose next test is at that time.
    """
    waiting = 0
    for index in range(len(searches)):
        searches[index]["fits_at"] = NONE
        if first_tests[index] < searches[index]["fails_at"]:
            waiting += _put_off(searches, due, index, first_tests[index])
    while waiting:
        start_again(timeline)
        for time in range(len(admissions)):
            if not waiting:
                break
            while due[time] != NONE:
                index = due[time]
                search = searches[index]
                due[time] = search["next"]
                waiting -= 1
                prefetch_item(book.options, searches[max(due[time], 0)]["option"])
                if fits(timeline, book.options[search["option"]], False):
                    search["fits_at"] = time
                else:
                    search["fails_at"] = time
                if search["fits_at"] != NONE and search["fails_at"] - search["fits_at"] > 1:
                    middle = (search["fits_at"] + search["fails_at"]) // 2
                    waiting += _put_off(searches, due, index, middle)
            admit(timeline, book.options[admissions[time]])


@step
def _put_off(searches: Records, due: Indexes, index: int, time: int) -> int:
    """Changes both arrays: a search waits for this time. Returns 1, to count it."""
    searches[index]["next"] = due[time]
    due[time] = index
    return 1
