"""Putting the API together, and serving it until a signal."""

import gc
import logging
import signal
import socket
from importlib.metadata import version
from types import FrameType

import uvicorn
from fastapi import Depends, FastAPI
from fastapi_offline import FastAPIOffline
from pydantic.json_schema import models_json_schema

from stargs.service.http import problems
from stargs.service.http.access import declared, operator
from stargs.service.http.backend import Backend
from stargs.service.http.metering import metered
from stargs.service.http.routes import clearings, operations, results
from stargs.service.http.routes.parameters import refuse_repeats
from stargs.service.rounds.wiring import add_rounds
from stargs.service.settings import Settings

logger = logging.getLogger("stargs")


def build_app(backend: Backend) -> FastAPI:
    app = FastAPIOffline(
        title="STAR-GS",
        summary="Exact, truthful auction clearing for ground-station time.",
        version=version("star-gs"),
        redoc_url=None,
        static_url="/docs/files",
        redirect_slashes=False,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        telemetry={"logs": False},  # an exception's message could quote a bid
    )
    app.state.backend = backend
    problems.add_handlers(app)
    for router in (clearings.router, results.router):
        app.include_router(
            router,
            prefix="/v1",
            dependencies=[*declared(backend.settings), Depends(operator), Depends(refuse_repeats)],
            responses=problems.documented(401, 403, 422, 503),
        )
    app.include_router(operations.router)
    add_rounds(app, backend)
    _, schemas = models_json_schema(
        [(problems.Problem, "validation")], ref_template="#/components/schemas/{model}"
    )
    app.openapi()["components"]["schemas"] |= schemas["$defs"]
    return app


def run_api(settings: Settings, listener: socket.socket) -> None:
    """On SIGTERM, end long polls, answer the requests in hand, and return."""
    backend = Backend(settings)

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: FrameType | None) -> None:
            backend.draining = True
            super().handle_exit(sig, frame)

    app = build_app(backend)
    config = uvicorn.Config(
        metered(app, backend.meter),
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        server_header=False,
        timeout_graceful_shutdown=round(settings.drain_seconds),
    )
    server = Server(config)
    # Uvicorn raises the signal again when it is done, which would turn a clean stop into a death.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, server.handle_exit)
    host, port = listener.getsockname()[:2]
    backend.upkeep.start()
    gc.freeze()  # so that no collection during a request walks the whole application
    logger.info("API ready", extra={"host": host, "port": port})
    server.run([listener])
    backend.upkeep.do_chores()  # the last requests are still to be counted
