"""Celery on Redis, for workers to hear of jobs. The store sends messages: lua/lifecycle.lua."""

from importlib import import_module
from types import ModuleType
from typing import Any

import kombu
from celery import Celery
from celery.loaders.base import BaseLoader
from kombu.transport import redis as redis_transport

from broker.connection import connection_options
from broker.records import KEY_PREFIX

_CONFIGURATION = {
    "accept_content": ["msgpack"],
    "task_ignore_result": True,
    # Together these keep a process from taking a message while it has a job.
    "task_acks_late": True,
    "worker_prefetch_multiplier": 1,
    "worker_enable_prefetch_count_reduction": False,
    "worker_enable_remote_control": False,
    "broker_connection_retry_on_startup": True,
    "broker_connection_max_retries": None,
    "broker_channel_error_retry": True,
}
# A connection that has dropped without a word is given up after about twice this.
_HEALTH_CHECK_SECONDS = 1
# Kombu's pauses grow to 32 s, for which a worker would idle after Redis is back.
_RECONNECT_PAUSES = {"interval_start": 0.1, "interval_step": 0.1, "interval_max": 0.5}


class _Channel(redis_transport.Channel):
    """Connects exactly as the store does. Kombu's own URLs differ for TLS and for sockets."""

    # The reconciler does the work of both, and sooner. A restore that fails would also leave
    # pickled messages in a file.
    ack_emulation = False
    do_restore = False
    global_keyprefix = KEY_PREFIX
    priority_steps = [0]  # noqa: RUF012

    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        transport: Any = self.connection
        options = connection_options(transport.client.transport_options["url"])
        self.connection_class = options.pop("connection_class", self.connection_class)
        watched_class = super()._connparams(asynchronous)["connection_class"]  # type: ignore[misc]
        return {"db": 0, **options, "connection_class": watched_class}

    def _queue_bind(self, *_: Any) -> None:
        """Nothing is routed, and a full Redis would refuse to note the binding."""


class _Transport(redis_transport.Transport):
    Channel = _Channel


class _Connection(kombu.Connection):
    def as_uri(self, *_: Any, **__: Any) -> str:
        return "Redis"  # its name in Celery's logs

    def ensure_connection(self, *arguments: Any, **options: Any) -> Any:
        return super().ensure_connection(*arguments, **{**options, **_RECONNECT_PAUSES})


class _Loader(BaseLoader):
    def read_configuration(self, env: str = "") -> dict[str, Any]:
        return {}

    def import_from_cwd(self, module: str, *_: Any, **__: Any) -> ModuleType:
        """Celery would put the working folder, with the user's modules, first on the path."""
        return import_module(module)


class App(Celery):
    """Deaf to CELERY_* variables, which are meant for other programs. It never logs the URL."""

    def __init__(self, url: str) -> None:
        super().__init__(
            "stargs", loader=_Loader, backend="disabled", fixups=[], set_as_current=False
        )
        self.conf.update(_CONFIGURATION)
        self._options = {"url": url, "health_check_interval": _HEALTH_CHECK_SECONDS}

    def connection_for_write(self, *_: Any, **__: Any) -> Any:
        return _Connection(transport=_Transport, transport_options=self._options)

    connection_for_read = connection_for_write
