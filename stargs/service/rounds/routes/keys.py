"""The route that lets anyone check a receipt."""

from fastapi import APIRouter

from stargs.protocol.signed import KeySet
from stargs.service.http.problems import documented
from stargs.service.rounds.desk import AtDesk

router = APIRouter()


@router.get("/keys", responses=documented(503))
async def get_keys(desk: AtDesk) -> KeySet:
    """The public keys that sign receipts and statements. It needs no token."""
    return KeySet(keys=await desk.ask(desk.keyring.public_keys))
