"""Carrying a task in the room that a draft has: what each pass offers, and which offer to take.

This is quick rather than exact. It adds a piece only at either end of a contact, and never looks
ahead, so it can miss a fit. The last fill, with the exact test, misses none.
"""

from clearing.contracts.columns import Integers
from clearing.engine.antennas.book import ENDLESS, Row
from clearing.engine.arrays import NONE, Records
from clearing.engine.kernel import routine, step
from clearing.engine.search.draft import (
    NO_SHAPE,
    Draft,
    Shape,
    below,
    change,
    contact_at,
    count_work,
    joined,
    new_contact,
    new_piece,
    shape_of,
    undo,
)
from clearing.engine.search.problem import Problem, toll_of, wide

MOST_OFFERS = 64  # for a task at one time; a long lifetime is searched from a random pass on
CROWDED_PIECES = 12  # a long contact with this many stops growing, so that lifting it stays cheap

_COST_NOISE = 40  # 256ths by which a cost is raised at most
_LOOSE_COST = 16  # 256ths more for a contact that leaves a gap on both sides
_MOST_STARTS = 16  # that are tried for a contact

OFFER = wide(
    *("pass", "antenna"),
    *("contact", "at_back"),  # the one to join, or NONE for a new one
    *("first", "end"),  # the slots in which the contact may lie
    *("earliest", "latest"),  # the moments between which there is room for the task
)


@routine
def carry(problem: Problem, draft: Draft, offers: Records, position: int) -> bool:
    """Place all that a task is missing, or change nothing."""
    task, standing, totals = problem.tasks[position], draft.standings[position], draft.totals[0]
    entries, passes = totals["entries"], task["end_pass"] - task["first_pass"]
    while standing["missing"]:
        count, index = 0, below(draft, passes)
        for _ in range(passes):
            index = index + 1 if index + 1 < passes else 0
            place = problem.task_passes[task["first_pass"] + index]
            window = problem.passes[place]
            for antenna in range(window["first_antenna"], window["end_antenna"]):
                count = add_offers(problem, draft, offers, count, task, place, antenna, 0, ENDLESS)
            if count == MOST_OFFERS:
                break
        if (
            totals["work"] > totals["work_limit"]
            or (count < MOST_OFFERS and not _add_up_to(offers[:count], standing["missing"]))
            or not take_best(problem, draft, offers[:count], position)
        ):
            undo(problem, draft, entries)
            return False
    return True


@step
def add_offers(
    problem: Problem,
    draft: Draft,
    offers: Records,
    count: int,
    task: Row,
    place: int,
    antenna: int,
    since: int,
    until: int,
) -> int:
    """Add those of one antenna in some slots of a pass. Returns the new count."""
    window, contacts, satellite = problem.passes[place], draft.contacts, task["satellite"]
    least = window["min_contact"]
    since = max(since, window["first"], task["arrival"] - least + 1)
    until = min(until, window["end"], task["end"] + least - 1)
    index = contact_at(draft, antenna, since)
    while True:
        count_work(draft, 3)
        contact = contacts[index]
        free_from = _free_after(contacts[contact["before"]], window)
        first, end = max(free_from, since), min(_free_before(contact, window), until)
        while end - first >= least:
            # The satellite may be in other contacts, which cut the antenna's gap into parts.
            other = contacts[contact_at(draft, draft.antennas + satellite, first)]
            stop = min(end, other["first"])
            if stop - first >= least and count < MOST_OFFERS:
                offer = offers[count]
                offer["pass"], offer["antenna"], offer["contact"] = place, antenna, NONE
                offer["first"], offer["end"] = first, stop
                count += _find_room(problem, draft, task, offer)
            first = other["end"]
        if contact["first"] >= until or count == MOST_OFFERS:
            return count
        if contact["satellite"] == satellite and contact["pass"] == place:
            offer, twin = offers[count], contacts[index + 1]
            offer["pass"], offer["antenna"], offer["contact"] = place, antenna, index
            offer["first"], offer["end"] = contact["first"], contact["end"]
            if not is_crowded(window, contact["pieces"], contact["end"] - contact["first"]):
                free_until = _free_before(contacts[contact["after"]], window)
                offer["first"] = max(window["first"], free_from, contacts[twin["before"]]["end"])
                offer["end"] = min(window["end"], free_until, contacts[twin["after"]]["first"])
            count += _find_room(problem, draft, task, offer)
        if contact["end"] >= until:
            return count
        index = contact["after"]


@step
def is_crowded(window: Row, pieces: int, slots: int) -> bool:
    return bool(pieces >= CROWDED_PIECES and slots >= 2 * window["min_contact"])


@step
def _free_after(contact: Row, window: Row) -> int:
    """The first slot in which the satellite of a pass could follow a contact on its antenna."""
    slot: int = contact["end"]
    return slot if contact["satellite"] == window["satellite"] else slot + window["setup"]


@step
def _free_before(contact: Row, window: Row) -> int:
    slot: int = contact["first"]
    return slot if contact["satellite"] == window["satellite"] else slot - window["setup"]


@step
def _find_room(problem: Problem, draft: Draft, task: Row, offer: Row) -> int:
    """Fill in the rest of an offer. Returns 1 if it has any room for the task, and else 0."""
    first, end = max(offer["first"], task["arrival"]), min(offer["end"], task["end"])
    count_work(draft, 2)
    if end - first < max(task["slots"], 1):
        return 0
    carried, base = problem.carried, problem.passes[offer["pass"]]["base"]
    earliest, latest = carried[base + first], carried[base + end]
    offer["at_back"] = below(draft, 2)
    if offer["contact"] != NONE:
        contact = draft.contacts[offer["contact"]]
        size = contact["bytes"]
        front_ends = min(latest, contact["latest_start"], carried[base + offer["end"]] - size)
        back_begins = max(earliest, contact["earliest_end"], carried[base + offer["first"]] + size)
        if front_ends - earliest != latest - back_begins:
            offer["at_back"] = front_ends - earliest < latest - back_begins
        earliest, latest = (back_begins, latest) if offer["at_back"] else (earliest, front_ends)
    offer["earliest"], offer["latest"] = earliest, latest
    return 1 if earliest < latest else 0


@step
def _add_up_to(offers: Records, missing: int) -> bool:
    for offer in offers:
        missing -= offer["latest"] - offer["earliest"]
        if missing <= 0:
            return True
    return False


@routine
def take_best(problem: Problem, draft: Draft, offers: Records, position: int) -> bool:
    """Take the cheapest offer that finishes the task or, if none does, the cheapest per byte."""
    task, missing = problem.tasks[position], draft.standings[position]["missing"]
    wanted = 0
    for offer in offers:
        if offer["latest"] - offer["earliest"] >= missing:
            wanted = missing
    best, least, best_shape, best_piece = NONE, ENDLESS, NO_SHAPE, (0, 0, 0)
    for index, offer in enumerate(offers):
        if offer["latest"] - offer["earliest"] < wanted:
            continue
        size, earliest, latest = _piece_in(problem, task, offer, missing)
        if size <= 0:
            continue
        old = NO_SHAPE if offer["contact"] == NONE else shape_of(draft.contacts[offer["contact"]])
        shape = joined(old, size, earliest, latest, offer["at_back"])
        window = problem.passes[offer["pass"]]
        cost, shape = cheapest_slots(problem, draft, window, shape, offer["first"], offer["end"])
        cost -= old.toll
        if not wanted:
            cost = (max(cost, 0) << 10) // (size // ((missing >> 10) + 1) + 1)
        if cost < least:
            best, least, best_shape, best_piece = index, cost, shape, (size, earliest, latest)
    if best == NONE or draft.totals[0]["free_pieces"] == 0:
        return False

    offer = offers[best]
    contact = offer["contact"]
    if contact == NONE:
        contact = new_contact(draft, task["satellite"], offer["pass"], offer["antenna"])
    index = new_piece(draft, position, contact, offer["at_back"])
    piece = draft.pieces[index]
    piece["bytes"], piece["earliest"], piece["latest"] = best_piece
    piece["share"] = task["slots"] or piece["bytes"]
    change(problem, draft, index, 1, best_shape)
    return True


@step
def _piece_in(problem: Problem, task: Row, offer: Row, missing: int) -> tuple[int, int, int]:
    """The bytes and moments of the task's piece in an offer. It has no bytes if there is none."""
    window = problem.passes[offer["pass"]]
    carried, base = problem.carried, window["base"]
    if not task["slots"]:
        size = min(missing, offer["latest"] - offer["earliest"])
        earliest, latest = lifetime_in(problem, window, task)
        return size, earliest, latest
    first = _reaching(carried, base + offer["first"], base + offer["end"], offer["earliest"])
    end = _reaching(carried, first, base + offer["end"] + 1, offer["latest"] + 1) - 1
    if end - first < task["slots"]:
        return 0, 0, 0
    # The run goes to one end of the room: next to the other pieces, or to the next contact.
    first = first if offer["at_back"] else end - task["slots"]
    earliest, latest = carried[first], carried[first + task["slots"]]
    return latest - earliest, earliest, latest


@step
def lifetime_in(problem: Problem, window: Row, task: Row) -> tuple[int, int]:
    """The first and the last moment of a pass that are in a task's lifetime."""
    first, end = max(window["first"], task["arrival"]), min(window["end"], task["end"])
    return problem.carried[window["base"] + first], problem.carried[window["base"] + end]


@step
def cheapest_slots(
    problem: Problem, draft: Draft, window: Row, shape: Shape, since: int, until: int
) -> tuple[int, Shape]:
    """Where between two slots a contact's pieces, which do fit there, cost least, and that cost."""
    carried, base, least = problem.carried, window["base"], window["min_contact"]
    # Its first slot is no later than `latest`, and one before `first` would only be idle.
    last_start = min(shape.latest_start, carried[base + until] - shape.bytes)
    latest = _reaching(carried, base + since, base + until - least + 1, last_start + 1) - base - 1
    end = _reaching(carried, base + since + least, base + until, shape.earliest_end) - base
    unhurried = shape.earliest_end - shape.bytes
    first = _reaching(carried, base + since, base + latest + 1, unhurried + 1) - base - 1
    first = max(since, min(first, end - least))

    best, best_cost, stride = shape, ENDLESS, (latest - first) // _MOST_STARTS + 1
    count_work(draft, 6)
    while True:
        end, moment = max(end, first + least), carried[base + first] + shape.bytes
        if carried[base + end] < moment:
            end = _reaching(carried, base + end + 1, base + until, moment) - base
        toll = toll_of(problem, window, first, end)
        extra = below(draft, _COST_NOISE) + (_LOOSE_COST if since < first and end < until else 0)
        cost = toll + (toll * extra >> 8)
        if cost < best_cost:
            best = Shape(first, end, toll, shape.bytes, shape.earliest_end, shape.latest_start)
            best_cost = cost
        count_work(draft, 2)
        if first == latest:
            return best_cost, best
        first = min(first + stride, latest)


@step
def _reaching(carried: Integers, low: int, high: int, moment: int) -> int:
    """The first place from `low` to before `high` that is not before a moment, or else `high`."""
    while low < high:
        middle = (low + high) >> 1
        if carried[middle] < moment:
            low = middle + 1
        else:
            high = middle
    return low
