"""The routes for probes and for Prometheus. They tell nothing of any market, and need no token."""

from contextlib import suppress

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse

from broker.faults import StoreError
from broker.fitness import inspect_server
from broker.metrics import exposition
from broker.rounds.metrics import round_exposition
from stargs.service.http.backend import Service, blaming_the_operator
from stargs.service.http.problems import documented
from stargs.service.http.routes.schemas import Health

router = APIRouter()


@router.get("/healthz")
async def check_health() -> Health:
    """This process answers, whatever the state of Redis."""
    return Health()


@router.get("/readyz", responses=documented(503))
async def check_readiness(service: Service) -> Health:
    """Redis answers, does not evict, and holds records that this version reads."""
    with blaming_the_operator():
        await service.ask(inspect_server, service.store.redis)
    await service.ask(service.store.load)
    return Health()


@router.get("/metrics", response_class=PlainTextResponse, responses=documented(503))
async def get_metrics(service: Service) -> Response:
    """The whole cluster's metrics, in Prometheus's text format."""
    with suppress(StoreError):  # a server that takes no writes still has figures to show
        await service.ask(service.meter.flush)
    text = await service.ask(exposition, service.store)
    text += await service.ask(round_exposition, service.store)
    return Response(text, media_type="text/plain; version=0.0.4; charset=utf-8")
