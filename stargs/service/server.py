"""Putting the API together, with its probes and metrics, and serving it until a signal."""

import gc
import logging
import signal
import socket
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from types import FrameType

import uvicorn
from fastapi import APIRouter, Depends, FastAPI, Response
from fastapi.responses import PlainTextResponse
from fastapi_offline import FastAPIOffline
from pydantic.json_schema import models_json_schema

from broker.admission import check_writable, inspect_server
from broker.faults import StoreError
from broker.metrics import exposition
from broker.rounds.metrics import round_exposition
from stargs.service import pages
from stargs.service.http import clearings, problems, results
from stargs.service.http.access import declared, operator
from stargs.service.http.backend import Backend, Service, blaming_the_operator
from stargs.service.http.metering import metered
from stargs.service.http.problems import documented
from stargs.service.http.requests import refuse_repeats
from stargs.service.http.schemas import Health
from stargs.service.plans import routes as plan_routes
from stargs.service.rounds import bidder_routes, operator_routes
from stargs.service.rounds.context import Context
from stargs.service.settings import Settings

logger = logging.getLogger("stargs")

# Longer than routers keep theirs, which is up to 600 s. Otherwise one may send a request down a
# connection just as it is closed, and answer 502.
_KEEP_ALIVE_SECONDS = 620

# They tell nothing of any market, and need no token.
probes = APIRouter()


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
    app.include_router(probes)
    _add_rounds(app, backend)
    _, schemas = models_json_schema(
        [(problems.Problem, "validation")], ref_template="#/components/schemas/{model}"
    )
    app.openapi()["components"]["schemas"] |= schemas["$defs"]
    return app


def _add_rounds(app: FastAPI, backend: Backend) -> None:
    app.state.context = context = Context(backend)
    backend.upkeep.add(context.closer.look)
    if age_seconds := backend.settings.retention_seconds:
        backend.upkeep.add(partial(context.closer.delete_older, age_seconds))
    # The busiest is matched first.
    for router in (
        bidder_routes.router,
        operator_routes.router,
        operator_routes.accounts,
        plan_routes.router,
    ):
        app.include_router(
            router,
            prefix="/v1",
            dependencies=[*declared(backend.settings), Depends(refuse_repeats)],
            responses=documented(401, 403, 404, 408, 413, 415, 422, 429, 503),
        )
    app.include_router(bidder_routes.public, prefix="/v1")
    for router in pages.ROUTERS:
        app.include_router(router, include_in_schema=False)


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
        proxy_headers=False,  # it would take the last X-Forwarded-Proto
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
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


@probes.get("/healthz")
async def check_health() -> Health:
    """This process answers, whatever the state of Redis."""
    return Health()


@probes.get("/readyz", responses=documented(503))
async def check_readiness(service: Service) -> Health:
    """Redis takes writes, does not evict, and holds records that this version reads."""
    with blaming_the_operator():
        await service.ask(inspect_server, service.store.redis)
    await service.ask(service.store.load)
    await service.ask(check_writable, service.store.redis)
    return Health()


@probes.get("/metrics", response_class=PlainTextResponse, responses=documented(503))
async def get_metrics(service: Service) -> Response:
    """The whole cluster's metrics, in Prometheus's text format."""
    with suppress(StoreError):  # a server that takes no writes still has figures to show
        await service.ask(service.meter.flush)
    text = await service.ask(exposition, service.store)
    text += await service.ask(round_exposition, service.store)
    return Response(text, media_type="text/plain; version=0.0.4; charset=utf-8")
