"""The routes for probes and for Prometheus. They tell nothing of any market, and need no token."""

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse

from broker.metrics import exposition
from stargs.service.http.backend import Service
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
    await service.server()
    await service.ask(service.store.load)
    return Health()


@router.get("/metrics", response_class=PlainTextResponse, responses=documented(503))
async def get_metrics(service: Service) -> Response:
    """The whole cluster's metrics, in Prometheus's text format."""
    text = await service.ask(exposition, service.store)
    return Response(text, media_type="text/plain; version=0.0.4; charset=utf-8")
