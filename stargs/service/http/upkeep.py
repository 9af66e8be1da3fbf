"""The chores of an API process, done twice a second on a thread of their own."""

import logging
import threading
import time
from collections.abc import Callable

from broker.store import Store
from workers.upkeep import faults_logged

recurring = logging.getLogger("stargs.recurring")

_ROUND_SECONDS = 0.5


class Upkeep:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._chores: list[Callable[[], object]] = []

    def add(self, chore: Callable[[], object]) -> None:
        self._chores.append(chore)

    def start(self) -> None:
        self.do_chores()
        threading.Thread(target=self._repeat, daemon=True).start()

    def do_chores(self) -> None:
        for chore in self._chores:
            try:
                with faults_logged(self._store, "cannot keep up the store"):
                    chore()
            except Exception:
                recurring.exception("chore failed")

    def _repeat(self) -> None:
        while True:
            time.sleep(_ROUND_SECONDS)
            self.do_chores()
