"""Logs as one JSON object a line, on standard error."""

import json
import logging
import traceback
from datetime import UTC, datetime

_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime"}


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "pid": record.process,
            "event": record.getMessage().strip(),
        }
        if record.name == "stargs":
            entry |= {k: v for k, v in vars(record).items() if k not in _STANDARD_FIELDS}
        if record.exc_info and record.exc_info[0]:
            # Where it happened, but not its message, which could quote a bid.
            kind, _, trace = record.exc_info
            entry["exception"] = kind.__name__
            entry["stack"] = [f"{at.filename}:{at.lineno}" for at in traceback.extract_tb(trace)]
        return json.dumps(entry, default=str)


def configure_logs(level: str) -> None:
    """Libraries are heard only when they warn."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("stargs").setLevel(level.upper())
    logging.captureWarnings(True)
