"""The auction on antennas, as the pipeline sees it."""

from typing import cast

from clearing.contracts.market import AntennaMarket
from clearing.engine.antennas.book import Book
from clearing.engine.antennas.compiler import compile_market
from clearing.engine.antennas.replay import Replays
from clearing.engine.antennas.selection import Selection, select, wins_behind
from clearing.engine.antennas.settle import settle
from clearing.engine.model import ByTurn, Model


def _warm_up() -> None:
    task = {"satellite": "s", "arrival": 0, "deadline": 0, "size_gb": 1}
    market = AntennaMarket.model_validate(
        {
            "format": "stargs.market/2",
            "slot_seconds": 80,
            "slots": 1,
            "stations": [{"id": "g", "bandwidth_mbps": 100, "antennas": 1}],
            "links": [{"satellite": "s", "station": "g", "windows": [[0, 0]]}],
            "tasks": [{"id": "a", "bid": 2, **task}, {"id": "b", "bid": 1, **task}],
        }
    )
    book = compile_market(market)
    selection = select(book)
    Replays(book, selection).start()(selection.winners)


# The pipeline gives this model only markets of format 2.
MODEL = Model(
    book_type=Book,
    selection_type=Selection,
    warm_up=_warm_up,
    compile=lambda market, _: compile_market(cast(AntennaMarket, market)),
    by_turn=ByTurn(
        select=select,
        wins_behind=wins_behind,
        prepare_replays=Replays,
        settle=lambda market, *rest: settle(cast(AntennaMarket, market), *rest),
    ),
)
