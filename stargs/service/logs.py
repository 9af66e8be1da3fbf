"""Logs as one JSON object a line, on standard error."""

import json
import logging
import sys
import threading
import traceback
from datetime import UTC, datetime

_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime"}
_REPEAT_SECONDS = 10


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "pid": record.process,
            "event": record.getMessage().strip(),
        }
        if record.name.partition(".")[0] == "stargs":
            entry |= {k: v for k, v in vars(record).items() if k not in _STANDARD_FIELDS}
        if record.exc_info and record.exc_info[0]:
            # Where it happened, but not its message, which could quote a bid.
            kind, error, trace = record.exc_info
            entry["exception"] = kind.__name__
            places = [(at.filename, at.lineno) for at in traceback.extract_tb(trace)]
            places += getattr(error, "child_stack", [])
            entry["stack"] = [f"{file}:{line}" for file, line in places]
        return json.dumps(entry, default=str)


class _NotTooOften(logging.Filter):
    """While Redis is away, libraries and "stargs.recurring" would complain many times a second."""

    def __init__(self) -> None:
        super().__init__()
        self._said_at: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if record.name == "stargs" or record.name.startswith("uvicorn"):
            return True
        place = record.pathname, record.lineno
        if abs(record.created - self._said_at.get(place, 0)) < _REPEAT_SECONDS:
            return False
        self._said_at[place] = record.created
        return True


def configure_logs(level: str) -> None:
    """Libraries are heard only when they warn, and what Python itself would print is logged."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    handler.addFilter(_NotTooOften())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logger = logging.getLogger("stargs")
    logger.setLevel(level.upper())
    logging.captureWarnings(True)

    def log_uncaught(error: BaseException | None) -> None:
        logger.error("uncaught exception", exc_info=error)

    sys.excepthook = lambda _, error, __: log_uncaught(error)
    threading.excepthook = lambda uncaught: log_uncaught(uncaught.exc_value)
    sys.unraisablehook = lambda uncaught: log_uncaught(uncaught.exc_value)
