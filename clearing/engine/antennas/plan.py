"""From a schedule's layers to contacts and transfers, as a settlement lists them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearing.contracts.columns import Integers
from clearing.contracts.fields import PlainRows
from clearing.contracts.market import AntennaMarket
from clearing.engine.antennas.book import Book, in_order
from clearing.engine.antennas.compiler import compile_market
from clearing.engine.antennas.schedule import GROUND_LAYERS, IDLE
from clearing.engine.antennas.selection import take_turns
from clearing.engine.antennas.supply import satellites_by_id, stations_by_id
from clearing.engine.arrays import Records


class Plan(NamedTuple):
    contacts: PlainRows
    transfers: dict[int, PlainRows]  # of each winner, under its row of the market


def plan_in_order(market: AntennaMarket, rows: Sequence[int]) -> Plan:
    """The plan if the tasks in these rows of the market take turns in this order."""
    book = compile_market(market)
    positions = np.argsort(book.task_row)[np.array(rows, np.int64)].astype(np.int32)
    book = in_order(book, positions)
    _, _, layers = take_turns(book)
    return plan_of(market, book, layers)


def plan_of(market: AntennaMarket, book: Book, layers: Records) -> Plan:
    layers = layers[GROUND_LAYERS:]
    claimed = layers[layers["below"] == IDLE]
    claimed = claimed[np.argsort(_antenna_slot(book, claimed))]
    firsts, lasts = _runs(claimed["slot"], claimed["antenna"], claimed["satellite"])
    starts = claimed[firsts]
    passes = book.passes[starts["pass"]]
    stations, satellites = stations_by_id(market), satellites_by_id(market)
    contacts = [
        {
            "station": stations[station].id,
            "antenna": antenna,
            "satellite": satellites[satellite],
            "first_slot": first,
            "last_slot": last,
        }
        for station, antenna, satellite, first, last in _rows(
            passes["station"],
            starts["antenna"] - passes["first_antenna"] + 1,
            starts["satellite"],
            starts["slot"],
            claimed["slot"][lasts],
        )
    ]
    return Plan(contacts, _transfers(book, layers[layers["is_used"] > 0], starts))


def _transfers(book: Book, layers: Records, contact_starts: Records) -> dict[int, PlainRows]:
    places = _antenna_slot(book, layers)
    contact = np.searchsorted(_antenna_slot(book, contact_starts), places, side="right") - 1
    slot, size = layers["slot"], layers["bytes"]
    firsts, lasts = _runs(slot, layers["turn"], contact, size)
    rows = [
        {"contact": index, "first_slot": first, "last_slot": last, "bytes_per_slot": each}
        for index, first, last, each in _rows(
            contact[firsts], slot[firsts], slot[lasts], size[firsts]
        )
    ]
    winners, bounds = np.unique(layers["turn"][firsts], return_index=True)
    lists = (rows[start:end] for start, end in pairwise([*bounds.tolist(), len(rows)]))
    return dict(zip(book.task_row[winners].tolist(), lists, strict=True))


def _antenna_slot(book: Book, layers: Records) -> Integers:
    places: Integers = layers["antenna"].astype(np.int64) * book.slots + layers["slot"]
    return places


def _runs(slots: NDArray[Any], *columns: NDArray[Any]) -> tuple[Integers, Integers]:
    """The first and last row of each run of consecutive slots in which no column changes."""
    is_first = np.ones(len(slots), np.bool_)
    is_first[1:] = np.diff(slots) != 1
    for column in columns:
        is_first[1:] |= np.diff(column) != 0
    return np.flatnonzero(is_first), np.flatnonzero(np.roll(is_first, -1))


def _rows(*columns: NDArray[Any]) -> "zip[tuple[int, ...]]":
    return zip(*(column.tolist() for column in columns), strict=True)
