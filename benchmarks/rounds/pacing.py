"""Sending requests on a fixed schedule, whether or not the earlier ones have been answered."""

import http.client
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

_CONNECTIONS = 32


class Put(NamedTuple):
    path: str
    body: bytes
    headers: dict[str, str]


def paced(port: int, requests: Sequence[Put], per_second: float) -> list[tuple[int, float]]:
    """Each status, and the seconds from when its request was due, so that no stall is hidden."""
    own, connections = threading.local(), []

    def send(request: Put, due: float) -> tuple[int, float]:
        # The plainest client, because it shares the cores with the service.
        if not hasattr(own, "connection"):
            own.connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
            connections.append(own.connection)
        own.connection.request("PUT", *request)
        answer = own.connection.getresponse()
        answer.read()
        return answer.status, time.perf_counter() - due

    started, answers = time.perf_counter(), []
    with ThreadPoolExecutor(_CONNECTIONS) as pool:
        for number, request in enumerate(requests):
            due = started + number / per_second
            time.sleep(max(due - time.perf_counter(), 0))
            answers.append(pool.submit(send, request, due))
    for connection in connections:
        connection.close()
    return [answer.result() for answer in answers]
