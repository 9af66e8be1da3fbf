"""Celery on Redis. A message is only a hint that a job waits: it may be lost, or come twice."""

import logging
import threading
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import kombu
from celery import Celery
from celery.loaders.base import BaseLoader
from kombu.transport import redis as redis_transport

from broker.connection import TIMEOUT_SECONDS, connection_options
from broker.records import KEY_PREFIX, Message

logger = logging.getLogger("stargs")

_CONFIGURATION = {
    "accept_content": ["msgpack"],
    "task_serializer": "msgpack",
    "task_ignore_result": True,
    "task_publish_retry": False,
    # Together these keep a worker from taking more messages than it has idle processes.
    "task_acks_late": True,
    "worker_prefetch_multiplier": 1,
    "worker_enable_prefetch_count_reduction": False,
    "worker_enable_remote_control": False,
    "worker_lost_wait": 0.5,
    "worker_proc_alive_timeout": 60,
    "broker_connection_retry_on_startup": True,
    "broker_connection_max_retries": None,
    "broker_channel_error_retry": True,
}


def queue_name(kind: str, engine: int) -> str:
    """As `queue_of` in store.lua."""
    return "queue:select" if kind == "select" else f"queue:{kind}:{engine}"


class _Channel(redis_transport.Channel):
    """Connects exactly as the store does. Kombu's own URLs differ for TLS and for sockets."""

    # The reconciler does the work of both, and sooner. A restore that fails would also leave
    # pickled messages in a file.
    ack_emulation = False
    do_restore = False
    global_keyprefix = KEY_PREFIX
    priority_steps = [0]  # noqa: RUF012
    health_check_interval = 5

    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        transport: Any = self.connection
        options = connection_options(transport.client.transport_options["url"])
        self.connection_class = options.pop("connection_class", self.connection_class)
        watched_class = super()._connparams(asynchronous)["connection_class"]  # type: ignore[misc]
        return {"db": 0, **options, "connection_class": watched_class}


class _Transport(redis_transport.Transport):
    Channel = _Channel


class _Connection(kombu.Connection):
    def as_uri(self, *_: Any, **__: Any) -> str:
        return "Redis"  # its name in Celery's logs

    def ensure_connection(self, *arguments: Any, **options: Any) -> Any:
        # Kombu's pauses grow to 32 s, for which a worker would idle after Redis is back.
        pauses = {"interval_start": 0.5, "interval_step": 0.5, "interval_max": 2}
        return super().ensure_connection(*arguments, **{**options, **pauses})


class _Loader(BaseLoader):
    def read_configuration(self, env: str = "") -> dict[str, Any]:
        return {}


class App(Celery):
    """Deaf to CELERY_* variables, which are meant for other programs. It never logs the URL."""

    def __init__(self, url: str) -> None:
        super().__init__(
            "stargs", loader=_Loader, backend="disabled", fixups=[], set_as_current=False
        )
        self.conf.update(_CONFIGURATION)
        self._options = {"url": url, "max_retries": 0}

    def connection_for_write(self, *_: Any, **__: Any) -> Any:
        return _Connection(transport=_Transport, transport_options=self._options)

    connection_for_read = connection_for_write


class Sender:
    """Sends messages from any thread of the process that made it."""

    def __init__(self, url: str) -> None:
        self._app = App(url)
        self._connection = self._app.connection_for_write()
        self._lock = threading.Lock()

    def send(self, messages: Iterable[Message]) -> None:
        """Never fails, and never waits long: the reconciler makes up for what is not sent."""
        for job, queue in messages:
            if not self._lock.acquire(timeout=TIMEOUT_SECONDS):
                return
            try:
                self._app.send_task(
                    f"stargs.{job.kind}",
                    (job.clearing_id, job.chunk),
                    task_id=str(job),
                    queue=queue,
                    ignore_result=True,
                    producer=kombu.Producer(self._connection.default_channel, auto_declare=False),
                )
            except Exception as error:
                details = {"clearing": job.clearing_id, "cause": type(error).__name__}
                logger.info("message not sent", extra=details)
                return
            finally:
                self._lock.release()

    def close(self) -> None:
        with suppress(Exception):
            self._connection.release()
