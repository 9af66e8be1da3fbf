"""Every task's windows as one table. Unlike a book, it keeps the options that cannot finish."""

from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from clearing.contracts.market import Market
from clearing.contracts.rows import Task
from clearing.engine.arrays import NONE, Records
from clearing.engine.pooled.clock import Clock, ticks_at
from clearing.engine.pooled.options import stations_by_id
from clearing.engine.pooled.windows import task_windows
from clearing.engine.pooled.work import work_ticks

# One window of one option. Ticks are on the station's clock, which leaves out what is booked.
CONTACT = np.dtype(
    [
        ("task", np.int32),
        ("station", np.int32),
        ("option", np.int32),
        ("first_slot", np.int32),
        ("efficiency", np.float64),
        ("work", np.int64),
        ("opens", np.int64),
        ("closes", np.int64),
        ("later_ticks", np.int64),  # in the option's later windows
    ]
)


def bidders(market: Market) -> list[Task]:
    """The tasks that meet the reserve, in (deadline, id) order."""
    tasks = (task for task in market.tasks if task.bid >= market.reserve_price)
    return sorted(tasks, key=attrgetter("deadline", "id"))


def list_contacts(market: Market, tasks: Sequence[Task]) -> Records:
    """CONTACT rows by task, station and time. A window that is fully booked is no contact."""
    stations = stations_by_id(market)
    numbers = {station.id: number for number, station in enumerate(stations)}
    clocks = [Clock(station) for station in stations]
    links = market.columns.links
    row_of = {task: row for row, task in enumerate(market.columns.tasks.id)}
    task_row = np.array([row_of[task.id] for task in tasks], np.int32)
    task, link, first_slot, end_slot = task_windows(market, task_row)

    contacts = np.zeros(len(task), CONTACT)
    contacts["task"], contacts["first_slot"] = task, first_slot
    contacts["station"] = links.station.numbers(numbers.__getitem__)[link]
    contacts["efficiency"] = np.array(links.efficiency.apply(float).tolist())[link]
    contacts["work"] = work_ticks(market, task_row[task], link)
    contacts["opens"] = ticks_at(clocks, contacts["station"], first_slot)
    contacts["closes"] = ticks_at(clocks, contacts["station"], end_slot)
    return _group_by_option(contacts[contacts["opens"] < contacts["closes"]])


def without_hopeless(contacts: Records) -> Records:
    """Only the options that fit an empty station, numbered afresh."""
    firsts = first_contacts(contacts)
    fits = firsts["work"] <= firsts["closes"] - firsts["opens"] + firsts["later_ticks"]
    return _group_by_option(contacts[fits[contacts["option"]]])


def first_contacts(contacts: Records) -> Records:
    """[option] -> its first contact."""
    return contacts[np.flatnonzero(np.diff(contacts["option"], prepend=NONE))]


def _group_by_option(contacts: Records) -> Records:
    """Fill in `option` and `later_ticks`."""
    ends = contacts["task"].astype(np.int64) << 32 | contacts["station"]
    contacts["option"] = np.cumsum(np.diff(ends, prepend=NONE) != 0) - 1
    # The running sum may wrap; a difference within one option is still exact.
    ticks_so_far = np.cumsum(contacts["closes"] - contacts["opens"])
    last = np.searchsorted(ends, ends, side="right") - 1
    contacts["later_ticks"] = ticks_so_far[last] - ticks_so_far
    return contacts
