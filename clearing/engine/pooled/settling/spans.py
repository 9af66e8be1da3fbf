"""The EDF schedule of a set of winners, built directly and with each task told apart.

A task's time depends only on those ahead of it in (deadline, id) order. So they are taken in that
order, and each gets the first free ticks of its windows. The edges of all the windows cut a
station's time into cells, each of which fills from its start.
"""

import numpy as np

from clearing.engine.arrays import NONE, Indexes, Records
from clearing.engine.kernel import kernel
from clearing.engine.pooled.book import Book, Ticks
from clearing.engine.pooled.compiling.windows import spread

SPAN = np.dtype([("position", np.int64), ("start", np.int64), ("end", np.int64)])


def final_spans(book: Book, chosen: Indexes) -> Records:
    """SPAN records by position and then by time. No two of one task touch."""
    winners = book.by_deadline[book.by_deadline < book.bidders]
    winners = winners[chosen[winners] != NONE]
    options = book.options.take(chosen[winners])
    owner, edges = _list_windows(book, options)
    order = np.lexsort((edges.ravel(), np.repeat(options["station"][owner], 2)))
    cells = np.empty_like(order)
    cells[order] = np.arange(len(order))
    cell_starts = edges.ravel()[order]
    spans = np.empty(len(order) + len(winners), SPAN)
    count = _fill_cells(
        owner,
        cells,
        cell_starts,
        options["work"].copy(),
        cell_starts.copy(),
        np.arange(len(order)),
        spans,
    )
    spans = spans[:count]
    spans["position"] = winners[spans["position"]]
    return spans.take(np.argsort(spans["position"], kind="stable"))


def _list_windows(book: Book, options: Records) -> tuple[Ticks, Ticks]:
    """For every window, by option and then by time: its option's index, and (opens, closes)."""
    counts = np.ones(len(options), np.int32)
    _count_windows(options, book.windows, counts)
    owner, window = spread(options["window"], counts)
    edges = np.stack([options["opens"][owner], options["due"][owner]], axis=1)
    listed = np.flatnonzero(window != NONE)
    for column, (name, cut) in enumerate((("opens", np.maximum), ("closes", np.minimum))):
        edges[listed, column] = cut(edges[listed, column], book.windows[name][window[listed]])
    return owner, edges


@kernel
def _count_windows(options: Records, windows: Records, counts: Indexes) -> None:
    """Changes `counts`, which start at one."""
    for index in range(len(options)):
        first, due = options[index]["window"], options[index]["due"]
        while first != NONE and windows[first + counts[index] - 1]["closes"] < due:
            counts[index] += 1


@kernel
def _fill_cells(
    owner: Ticks,
    cells: Ticks,
    cell_starts: Ticks,
    work_left: Ticks,
    free_from: Ticks,
    skip_to: Ticks,
    spans: Records,
) -> int:
    """Changes the last four arguments, and returns the number of spans.

    `cells` has each window's first cell and its end. `skip_to` leads past cells that are full.
    """
    count = 0
    for window in range(len(owner)):
        task, cell = owner[window], cells[2 * window]
        while work_left[task] > 0:
            while skip_to[cell] != cell:
                skip_to[cell] = skip_to[skip_to[cell]]
                cell = skip_to[cell]
            if cell >= cells[2 * window + 1]:
                break
            start = free_from[cell]
            end = free_from[cell] = min(start + work_left[task], cell_starts[cell + 1])
            work_left[task] -= end - start
            if end == cell_starts[cell + 1]:
                skip_to[cell] = cell + 1
            if count and spans[count - 1]["position"] == task and spans[count - 1]["end"] == start:
                spans[count - 1]["end"] = end
            elif start < end:
                span = spans[count]
                span["position"], span["start"], span["end"] = task, start, end
                count += 1
    return count
