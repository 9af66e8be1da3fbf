"""The part of the OpenAPI document that FastAPI cannot see: markets arrive as raw bytes."""

_MARKET = {"anyOf": [{"$ref": f"#/components/schemas/{n}"} for n in ("Market", "AntennaMarket")]}
_TASK = {"satellite": "dove-1", "arrival": 0, "deadline": 60, "size_gb": 12}
_EXAMPLE = {
    "format": "stargs.market/1",
    "start": "2026-04-28T00:00:00Z",
    "slot_seconds": 60,
    "slots": 1440,
    "reserve_price": 50,
    "stations": [{"id": "svalbard", "bandwidth_mbps": 300}],
    "links": [{"satellite": "dove-1", "station": "svalbard", "windows": [[10, 18]]}],
    "tasks": [{"id": "flood", **_TASK, "bid": 80.25}, {"id": "crops", **_TASK, "bid": 60}],
}

MARKET_BODY = {
    "required": True,
    "description": "A market of either format, as JSON or msgpack, gzipped or not.",
    "content": {
        "application/json": {"schema": _MARKET, "example": _EXAMPLE},
        "application/msgpack": {"schema": _MARKET},
        "application/gzip": {"schema": {"type": "string", "format": "binary"}},
    },
}
