"""`stargs serve`: the API, a worker and perhaps Redis, each started again when it dies."""

import logging
import os
import signal
import sys
import time
from contextlib import ExitStack
from functools import partial

from stargs.cluster.processes import ProcessGroup, python_command
from stargs.protocol.signing import read_private_key
from stargs.service.embedded import embedded_server
from stargs.service.roles import Role, stop_roles
from stargs.service.settings import MAX_SECONDS, Settings
from stargs.service.startup import await_redis, listen

logger = logging.getLogger("stargs")

_LOOK_SECONDS = 0.1
_LEAVING_SECONDS = 1  # after draining, for a worker to hand back what it could not finish


def supervise(settings: Settings) -> None:
    """Run until SIGTERM or Ctrl-C, then let the roles finish what they hold."""
    if settings.signing_key_file:  # or the API would refuse it at every start, for ever
        read_private_key(settings.signing_key_file)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit(0))
    with ExitStack() as stack:
        # Held here, the port stays open while the API restarts: requests wait and are not refused.
        listener = stack.enter_context(listen(settings))
        group = stack.enter_context(ProcessGroup())
        url, servers = settings.redis_url, []
        if url is None:
            url, server = stack.enter_context(embedded_server(group, settings))
            servers.append(server)
        else:
            await_redis(url, settings.redis_wait_seconds)
        variables = {"STARGS_REDIS_URL": url, "STARGS_REDIS_WAIT_SECONDS": str(MAX_SECONDS)}
        start = partial(group.start, variables={**os.environ, **variables})
        api = python_command("stargs", "api", "--socket", listener.fileno())
        worker = python_command("stargs", "worker", "--workers", settings.workers)
        roles = [
            Role("api", partial(start, api, pass_fds=[listener.fileno()])),
            Role("worker", partial(start, worker)),
        ]
        try:
            while True:
                for role in (*servers, *roles):
                    role.keep_alive()
                time.sleep(_LOOK_SECONDS)
        finally:
            logger.info("draining")
            listener.close()
            stop_roles(roles, settings.drain_seconds + _LEAVING_SECONDS)
