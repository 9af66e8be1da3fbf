"""Putting one task on a station."""

from clearing.engine.arrays import NONE, Records
from clearing.engine.kernel import step
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.fit import fits
from clearing.engine.pooled.timeline import Timeline, commit


@step
def line_up(candidates: Records, count: int, slack: int, option: int, station: int) -> int:
    """Changes the candidates: insert one. The least slack comes first, then the book's order."""
    index = count
    while index > 0:
        ahead = candidates[index - 1]
        if ahead["slack"] < slack or (ahead["slack"] == slack and ahead["option"] < option):
            break
        candidates[index] = ahead
        index -= 1
    new = candidates[index]
    new["slack"], new["option"], new["station"] = slack, option, station
    return count + 1


@step
def line_up_options(book: Book, timeline: Timeline, position: int) -> int:
    """Changes the timeline's candidates to a task's options, best first. Returns their number."""
    count = 0
    for option in range(book.first_option[position], book.first_option[position + 1]):
        station = book.options[option]["station"]
        slack = timeline.slack[station] - book.options[option]["work"] if book.best_fit else 0
        count = line_up(timeline.candidates, count, slack, option, station)
    return count


@step
def place(book: Book, timeline: Timeline, position: int) -> int:
    """Changes the timeline: admit a task on its best option that fits. Returns that, or NONE."""
    for index in range(line_up_options(book, timeline, position)):
        option = int(timeline.candidates[index]["option"])
        if fits(book, timeline, option):
            commit(book, timeline)
            timeline.slack[book.options[option]["station"]] -= book.options[option]["work"]
            return option
    return NONE


@step
def admit(book: Book, timeline: Timeline, option: int) -> None:
    """Changes the timeline's schedule, but not its slack: repeat a decision of the selection."""
    if not fits(book, timeline, option):
        raise ValueError("the selection does not belong to this book")
    commit(book, timeline)
