"""Choosing the runs that carry what a task is missing. Released, so frozen."""

from clearing.engine.antennas.book import ENDLESS, Book, Row, rate_at
from clearing.engine.antennas.openings import add_openings, bytes_in, is_useful
from clearing.engine.antennas.runs import (
    FULL_COST,
    best_part,
    cheapest_finish,
    may_finish,
    may_yield,
    no_finish,
    toll,
)
from clearing.engine.antennas.schedule import Schedule
from clearing.engine.antennas.scratch import Scratch
from clearing.engine.arrays import NONE, Records
from clearing.engine.kernel import routine, step

_YIELD_SCALE = 10**18  # so that whole numbers tell the yields of slow links apart
_MOST_PARTS = 1000  # each takes a look at every opening


@step
def choose_cheaply(
    book: Book,
    schedule: Schedule,
    scratch: Scratch,
    position: int,
    count: int,
    unread: int,
    missing: int,
) -> tuple[int, int]:
    """Take the best part again and again, and keep the cheapest way to finish that is met.

    It uses up the `count` openings. Of so many `unread` passes, it reads only those whose bounds
    could match the best so far. Returns how many runs it chose, which is 0 if it found no way,
    and their cost if the first look found one short run, or else ENDLESS.
    """
    openings, runs, at_start = scratch.openings, scratch.runs, scratch.at_start
    chosen, least, parts, spent = 0, ENDLESS, 0, 0
    scale = _YIELD_SCALE // missing
    while spent < least:
        finish = cheapest_finish(book, openings, 0, count, missing, no_finish(least - spent))
        for entry in range(unread - 1, -1, -1):
            if may_finish(scratch.bounds[scratch.unread[entry]], missing, finish[0]):
                since, unread = count, unread - 1
                count = _read(book, schedule, scratch, position, entry, unread, count, parts)
                finish = cheapest_finish(book, openings, since, count, missing, finish)
        cost, _, index, first, end = finish
        if index != NONE:
            chosen, least, opening = parts + 1, spent + cost, openings[index]
            note_run(book, runs[0], opening, first, end)
            # Splitting a run this short hardly ever pays for the extra setup.
            if end - first <= opening["min_contact"]:
                return chosen, ENDLESS if parts else cost

        index, best_yield = best_part(book, openings[:count], at_start, missing, scale)
        for entry in range(unread - 1, -1, -1):
            if may_yield(scratch.bounds[scratch.unread[entry]], missing, scale, best_yield):
                unread -= 1
                count = _read(book, schedule, scratch, position, entry, unread, count, parts)
                index, best_yield = best_part(book, openings[:count], at_start, missing, scale)
        if index == NONE or parts == _MOST_PARTS:
            break
        opening, parts = openings[index], parts + 1
        first, end = opening["part_first"], opening["part_end"]
        note_run(book, runs[parts], opening, first, end)
        spent += FULL_COST * toll(book, opening, first, end)
        missing -= runs[parts]["bytes"]
        count = _cut_out(openings, 0, count, first, end)
    return chosen, ENDLESS


@routine
def _read(
    book: Book,
    schedule: Schedule,
    scratch: Scratch,
    position: int,
    entry: int,
    last: int,
    count: int,
    parts: int,
) -> int:
    """Add what the parts leave of an unread pass's openings, and return their new count.

    Its entry changes places with the `last` that is unread.
    """
    index, since = scratch.unread[entry], count
    scratch.unread[entry], scratch.unread[last] = scratch.unread[last], index
    task, window, shut = (
        book.tasks[position],
        book.task_passes[index],
        scratch.bounds[index]["shut"],
    )
    scratch.skipped[window] = shut
    count = add_openings(book, schedule, task, window, shut, position, scratch.openings, count)
    for part in range(1, parts + 1):
        run = scratch.runs[part]
        count = _cut_out(scratch.openings, since, count, run["first"], run["end"])
    return count


@step
def _cut_out(openings: Records, index: int, count: int, first: int, end: int) -> int:
    """Take slots, in which the satellite is now busy, out of `openings[index:count]`.

    Returns the new count.
    """
    while index < count:
        opening = openings[index]
        if opening["end"] <= first or opening["first"] >= end:
            index += 1
            continue
        opening["part_bytes"] = ENDLESS
        openings[count] = opening
        rest = openings[count]
        rest["first"], rest["joins_before"] = end, False
        opening["end"], opening["joins_after"] = first, False
        count += is_useful(rest)
        if not is_useful(opening):
            count -= 1
            openings[index] = openings[count]
    return count


@step
def choose_fullest(book: Book, scratch: Scratch, end: int) -> int:
    """Choose the runs that `most_bytes` found, from the last back. Returns how many they are."""
    last, chosen = scratch.fullest[end], 0
    while last["opening"] != NONE:
        opening = scratch.openings[last["opening"]]
        note_run(book, scratch.runs[chosen], opening, last["first"], last["end"])
        last, chosen = scratch.fullest[last["first"]], chosen + 1
    return chosen


@step
def trim(book: Book, task: Row, runs: Records, missing: int) -> None:
    """Give back what the task can do without: whole runs, and then slots at their ends.

    Both go from the last run to the first. A run that is given back is left empty.
    """
    excess = -missing
    for run in runs:
        excess += run["bytes"]
    for run in runs[::-1]:
        if run["bytes"] <= excess:
            excess -= run["bytes"]
            run["end"] = run["first"]
    for run in runs[::-1]:
        window = book.passes[run["pass"]]
        while run["end"] - run["first"] > window["min_contact"]:
            in_first = _bytes_at(book, task, window, run["first"])
            in_last = _bytes_at(book, task, window, run["end"] - 1)
            if min(in_first, in_last) > excess:
                break
            excess -= min(in_first, in_last)
            if in_first < in_last:
                run["first"] += 1
            else:
                run["end"] -= 1


@step
def _bytes_at(book: Book, task: Row, window: Row, slot: int) -> int:
    return rate_at(book.carried, window, slot) if task["arrival"] <= slot < task["end"] else 0


@step
def note_run(book: Book, run: Row, opening: Row, first: int, end: int) -> None:
    run["pass"], run["antenna"] = opening["pass"], opening["antenna"]
    run["first"], run["end"] = first, end
    run["bytes"] = bytes_in(book.carried, opening, first, end)
