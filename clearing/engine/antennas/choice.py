"""Choosing the runs that carry what a task is missing. Released, so frozen."""

from clearing.engine.antennas.book import ENDLESS, Book, Row, rate_at
from clearing.engine.antennas.openings import bytes_in, is_useful
from clearing.engine.antennas.runs import FULL_COST, best_part, cheapest_finish, toll
from clearing.engine.antennas.scratch import Scratch
from clearing.engine.arrays import NONE, Records
from clearing.engine.kernel import step

_YIELD_SCALE = 10**18  # so that whole numbers tell the yields of slow links apart
_MOST_PARTS = 1000  # each takes a look at every opening


@step
def choose_cheaply(book: Book, scratch: Scratch, count: int, missing: int) -> tuple[int, int]:
    """Take the best part again and again, and keep the cheapest way to finish that is met.

    It uses up the `count` openings. Returns how many runs it chose, which is 0 if it found no
    way, and their cost if the first look found one short run, or else ENDLESS.
    """
    openings, runs = scratch.openings, scratch.runs
    chosen, least, parts, spent = 0, ENDLESS, 0, 0
    scale = _YIELD_SCALE // missing
    while spent < least:
        cost, index, first, end = cheapest_finish(book, openings[:count], missing, least - spent)
        if index != NONE:
            chosen, least, opening = parts + 1, spent + cost, openings[index]
            _note_run(book, runs[0], opening, first, end)
            # Splitting a run this short hardly ever pays for the extra setup.
            if end - first <= opening["min_contact"]:
                return chosen, ENDLESS if parts else cost
        index = best_part(book, openings[:count], missing, scale)
        if index == NONE or parts == _MOST_PARTS:
            break
        opening, parts = openings[index], parts + 1
        first, end = opening["part_first"], opening["part_end"]
        _note_run(book, runs[parts], opening, first, end)
        spent += FULL_COST * toll(book, opening, first, end)
        missing -= runs[parts]["bytes"]
        count = _cut_out(openings, count, first, end)
    return chosen, ENDLESS


@step
def _cut_out(openings: Records, count: int, first: int, end: int) -> int:
    """Take some slots out of every opening, as the satellite is now busy. Returns the new count."""
    index = 0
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
        _note_run(book, scratch.runs[chosen], opening, last["first"], last["end"])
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
def _note_run(book: Book, run: Row, opening: Row, first: int, end: int) -> None:
    run["pass"], run["antenna"] = opening["pass"], opening["antenna"]
    run["first"], run["end"] = first, end
    run["bytes"] = bytes_in(book.carried, opening, first, end)
