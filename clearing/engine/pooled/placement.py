"""The order in which a task tries its stations."""

import numpy as np

from clearing.engine.arrays import Records
from clearing.engine.kernel import step
from clearing.engine.pooled.book import Book, Ticks

# An option, and the slack that its station would have left; 0 unless the placement is best-fit.
CANDIDATE = np.dtype([("slack", np.int64), ("option", np.int32), ("station", np.int32)])


def new_line(book: Book) -> Records:
    """Room for one task's candidates."""
    return np.empty(len(book.capacity), CANDIDATE)


@step
def line_up(line: Records, count: int, slack: int, option: int, station: int) -> int:
    """Changes the line: insert a candidate. The least slack comes first, then the book's order."""
    index = count
    while index > 0:
        ahead = line[index - 1]
        if ahead["slack"] < slack or (ahead["slack"] == slack and ahead["option"] < option):
            break
        line[index] = ahead
        index -= 1
    new = line[index]
    new["slack"], new["option"], new["station"] = slack, option, station
    return count + 1


@step
def line_up_options(book: Book, slack: Ticks, position: int, line: Records) -> int:
    """Changes the line to a task's options, best first. Returns their number."""
    count = 0
    for index in range(book.first_option[position], book.first_option[position + 1]):
        option = book.options[index]
        left = slack[option["station"]] - option["work"] if book.best_fit else 0
        count = line_up(line, count, left, index, option["station"])
    return count
