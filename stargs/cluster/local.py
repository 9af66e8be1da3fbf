"""Clearing on a temporary cluster. The caller has the market, so it coordinates; workers price."""

import os
import time
from collections.abc import Sequence
from contextlib import closing

from redis import RedisError

from broker import embedded
from broker.connection import connect, explain
from broker.queue import Sender
from broker.records import Job, Order
from broker.store import Store
from clearing.contracts.choices import Choices
from clearing.contracts.market import Market
from clearing.contracts.rules import Search
from clearing.contracts.settlement import Settlement
from clearing.engine import pipeline
from clearing.engine.arrays import Indexes
from clearing.engine.chunks import count_chunks
from clearing.engine.loading import load_model
from clearing.engine.selected import Selected
from clearing.errors import ClearingError, printable
from clearing.runtime.progress import Progress
from stargs.cluster.processes import ProcessGroup, python_command
from stargs.cluster.waiting import check_not_stopped, pauses
from workers.steps import fan_out, stored_rivals

_MAX_WORKER_STARTS = 3


class _Child:
    """A process whose output is kept to explain its death."""

    def __init__(self, group: ProcessGroup, name: str, command: Sequence[str], starts: int) -> None:
        self._group, self._name, self._command, self._starts_left = group, name, command, starts
        self._log = group.folder / f"{name}.log"
        self._start()

    def keep_alive(self) -> None:
        if (status := self._process.poll()) is None:
            return
        if not self._starts_left:
            last_lines = self._log.read_text(errors="replace").strip().splitlines()[-3:]
            heading = f"the local cluster's {self._name} ended with status {status}"
            raise ClearingError("\n".join(map(printable, (heading, *last_lines))))
        self._start()

    def _start(self) -> None:
        self._starts_left -= 1
        variables = {k: v for k, v in os.environ.items() if not k.startswith("CELERY_")}
        with self._log.open("wb") as log:
            self._process = self._group.start(self._command, variables, stdout=log, stderr=log)


def clear_locally(
    market: Market, choices: Choices, processes: int, progress: Progress
) -> Settlement:
    order = Order(**choices.model_dump(), tasks=len(market.columns.tasks.id))
    progress("load engine", 0, 0)
    load_model(
        order.placement
    )  # before the workers start, so that the engine is compiled only once
    with ProcessGroup() as group:
        url = embedded.server_url(group.folder)
        server = _Child(group, "server", embedded.server_command(group.folder), starts=1)
        command = python_command("workers", url, processes)
        worker = _Child(group, "worker", command, _MAX_WORKER_STARTS)

        def price(selected: Selected, search: Search, progress: Progress) -> Indexes:
            for pause in pauses():
                if (group.folder / embedded.SOCKET_NAME).exists():
                    break
                server.keep_alive()
                time.sleep(pause)

            with connect(url, retries=8) as redis, closing(Sender(url)) as sender:
                store = Store(redis)
                try:
                    # No worker here selects or settles, so none reads the market.
                    clearing_id = store.submit(b"{}", order)[0].id
                    chunks = count_chunks(len(selected.winners), search, at_least=processes)
                    sender.send(fan_out(store, Job(clearing_id, "select"), selected, chunks))
                    for pause in pauses():
                        clearing = check_not_stopped(store.clearing(clearing_id))
                        progress("price", clearing.winners_priced, clearing.winners or 0)
                        if clearing.priced_ms is not None:
                            break
                        worker.keep_alive()
                        time.sleep(pause)
                    return stored_rivals(store, clearing)
                except RedisError as error:
                    server.keep_alive()
                    raise explain(redis, error) from None

        return pipeline.clear(market, order, price, progress)
