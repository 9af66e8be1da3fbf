"""The store's scripts, put together from the Lua files here. keys.lua lists every key."""

from importlib.resources import files
from string import Template
from typing import Any

from redis import Redis, ResponseError

from broker.faults import other_format
from broker.records import BUCKETS_MS, MAX_QUICK_TASKS, RECORD_FORMAT

_RUN = "local result = operations[ARGV[1]](unpack(ARGV, 2)) or 0"


def _assembled(flag: str, names: str, *ending: str) -> str:
    sources = [files(__name__).joinpath(f"{name}.lua").read_text("utf-8") for name in names.split()]
    script = "\n".join((f"#!lua flags={flag}", *sources, _RUN, *ending, "return result"))
    return Template(script).substitute(
        format=RECORD_FORMAT,
        buckets_ms=", ".join(map(str, BUCKETS_MS)),
        max_quick_tasks=MAX_QUICK_TASKS,
    )


# These writes are small, and must work in a full Redis so that clearings can end and be deleted.
CHANGES = _assembled("allow-oom", "keys lifecycle clearings jobs", "send_offered()")
READINGS = _assembled("no-writes", "keys lifecycle clearings")
ROUNDS = _assembled(
    "allow-oom", "keys rounds/prelude rounds/bidders rounds/rounds rounds/bids rounds/plans"
)


class Script:
    def __init__(self, redis: Redis, source: str) -> None:
        self._redis, self._script = redis, redis.register_script(source)

    def __call__(self, operation: str, *arguments: str | bytes | int) -> Any:
        try:
            return self._script(args=(operation, *arguments))
        except ResponseError as error:
            if str(error).startswith("FORMAT "):
                raise other_format(self._redis, str(error).split()[1]) from None
            raise
