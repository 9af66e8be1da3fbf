"""The auction on antennas, as the pipeline sees it."""

from typing import cast

import numpy as np

from clearing.contracts.market import AntennaMarket
from clearing.engine.antennas.book import Book
from clearing.engine.antennas.compiler import compile_market
from clearing.engine.antennas.placement import TURN
from clearing.engine.antennas.replay import Replays
from clearing.engine.antennas.schedule import GROUND_LAYERS, empty_schedule
from clearing.engine.antennas.selection import Selection, select, wins_behind
from clearing.engine.antennas.settle import settle
from clearing.engine.model import ByTurn, Model, tiny_market


def _small_book() -> Book:
    return compile_market(cast(AntennaMarket, tiny_market(antennas=1)))


def _warm_up() -> None:
    book = _small_book()
    selection = select(book)
    Replays(book, selection).start()(selection.winners)


def _warm_up_replay() -> None:
    book, nobody = _small_book(), np.empty(0, np.int32)
    layers = empty_schedule(book).layers[:GROUND_LAYERS]
    Replays(book, Selection(np.empty(0, TURN), layers, nobody)).start()(nobody)


# The pipeline gives this model only markets of format 2.
MODEL = Model(
    book_type=Book,
    selection_type=Selection,
    warm_up=_warm_up,
    warm_up_ahead=_warm_up_replay,
    compile=lambda market, _: compile_market(cast(AntennaMarket, market)),
    by_turn=ByTurn(
        select=select,
        wins_behind=wins_behind,
        prepare_replays=Replays,
        settle=lambda market, *rest: settle(cast(AntennaMarket, market), *rest),
    ),
)
