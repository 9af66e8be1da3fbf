"""Compiling or loading every kernel ahead of the first market."""

import logging
from functools import cache
from pathlib import Path

from numba.core import event

from clearing.contracts.market import Market
from clearing.engine.kernel import cache_folder
from clearing.engine.pooled.compiler import compile_market
from clearing.engine.pooled.plain_replay import plain_rivals
from clearing.engine.pooled.selection import select, timeline_of
from clearing.engine.pricing import Pricer

logger = logging.getLogger("stargs")


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Says once why nothing seems to happen."""

    said = False

    def on_start(self, _: object) -> None:
        if self.said:
            return
        self.said = True
        if cache_folder(Path(__file__).with_name("pooled")) is None:
            logger.warning(
                "Compiling the engine. Set STARGS_CACHE_DIR to a writable folder to keep it."
            )
        else:
            logger.warning("Compiling the engine for this machine. This happens once.")

    def on_end(self, _: object) -> None:
        """Numba requires both methods."""


@cache
def warm_up() -> None:
    """Clear a tiny market. Call this before forking, so that children share the machine code."""
    task = {"satellite": "s", "arrival": 0, "deadline": 0, "size_gb": 1}
    market = Market.model_validate(
        {
            "format": "stargs.market/1",
            "slot_seconds": 80,
            "slots": 1,
            "stations": [{"id": "g", "bandwidth_mbps": 100}],
            "links": [{"satellite": "s", "station": "g", "windows": [[0, 0]]}],
            "tasks": [{"id": "a", "bid": 2, **task}, {"id": "b", "bid": 1, **task}],
        }
    )
    with event.install_listener("numba:compile", _CompileNotice()):
        book = compile_market(market)
        selection = select(book)
        Pricer(book, selection, "replay").find_rivals(selection.winners)
        plain_rivals(book, selection, selection.winners)
        timeline_of(book, selection.chosen)
