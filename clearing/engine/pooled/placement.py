"""Putting one task on a station."""

from clearing.engine.arrays import NONE
from clearing.engine.kernel import step
from clearing.engine.pooled.book import Book
from clearing.engine.pooled.fit import fits
from clearing.engine.pooled.timeline import Timeline, commit


@step
def slack_after(book: Book, timeline: Timeline, option: int) -> int:
    """What ranks a task's options: the least comes first, and ties keep the book's order."""
    if not book.best_fit:
        return 0
    record = book.options[option]
    return int(timeline.slack[record["station"]] - record["work"])


@step
def first_that_fits(book: Book, timeline: Timeline, count: int) -> int:
    """Try `timeline.candidates[:count]`, given in the book's order, from the best down.

    Returns the first that fits, with its trial ready to commit, or NONE.
    """
    candidates = timeline.candidates
    while count > 0:
        best, least = 0, slack_after(book, timeline, candidates[0])
        for index in range(1, count):
            slack = slack_after(book, timeline, candidates[index])
            if slack < least:
                best, least = index, slack
        option = int(candidates[best])
        if fits(book, timeline, option):
            return option
        count -= 1
        for index in range(best, count):
            candidates[index] = candidates[index + 1]
    return NONE


@step
def place(book: Book, timeline: Timeline, position: int) -> int:
    """Admit a task on its best station that fits. Returns the option, or NONE if it loses."""
    first = book.first_option[position]
    count = book.first_option[position + 1] - first
    for index in range(count):
        timeline.candidates[index] = first + index
    option = first_that_fits(book, timeline, count)
    if option != NONE:
        commit(book, timeline, option)
    return option


@step
def admit(book: Book, timeline: Timeline, option: int) -> None:
    """Repeat a decision of the selection."""
    if not fits(book, timeline, option):
        raise ValueError("the selection does not belong to this book")
    commit(book, timeline, option)


@step
def fitting_option(book: Book, timeline: Timeline, position: int, first: int) -> int:
    """The task's first option, from `first` on, that fits; NONE if there is none."""
    for option in range(first, book.first_option[position + 1]):
        if fits(book, timeline, option):
            return option
    return NONE
