"""The log: a line for each event on standard error, as JSON or, at a terminal, as text."""

import json
import logging
import sys
import time
from contextlib import suppress
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

from service.access.keys import KEY_PATTERN
from service.settings import Settings

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
_requests = logging.getLogger("service.requests")


class _Lines(logging.Handler):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def emit(self, record: logging.LogRecord) -> None:
        fields = {}
        if record.exc_info:
            fields["exception"] = logging.Formatter().formatException(record.exc_info)
        # uvicorn's logger has this name whatever the level.
        logger = record.name.replace("uvicorn.error", "uvicorn")
        self.write(record.levelname.lower(), logger, record.getMessage(), fields)

    def write(self, level: str, logger: str, message: str, fields: dict[str, Any]) -> None:
        second, milliseconds = divmod(time.time_ns() // 10**6, 1000)
        when = f"{_date_and_time(second)}.{milliseconds:03}Z"
        if (current := request_id.get()) is not None:
            fields = {"request_id": current, **fields}
        if self._as_json:
            line = json.dumps(
                {"time": when, "level": level, "logger": logger, "message": message, **fields}
            )
        else:
            trace = fields.pop("exception", "")
            pairs = (f"{name}={json.dumps(v)}" for name, v in fields.items() if v is not None)
            line = f"{' '.join([when, level, message, *pairs])}\n{trace}".rstrip()
        # A full disk under the log must not fail requests.
        with suppress(OSError):
            # A key turns up here only if a client puts it in a path by mistake.
            sys.stderr.write(KEY_PATTERN.sub(r"dlf_\1_...", line) + "\n")


@lru_cache(maxsize=1)
def _date_and_time(second: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(second))


def configure(settings: Settings) -> None:
    as_text = settings.log_format == "text" or (
        settings.log_format == "auto" and sys.stderr.isatty()
    )
    logging.basicConfig(level=logging.WARNING, handlers=[_Lines(not as_text)], force=True)
    for name in ("service", "uvicorn.error"):
        logging.getLogger(name).setLevel(settings.log_level.upper())
    logging.captureWarnings(True)


def log_request(level: int, fields: dict[str, Any]) -> None:
    """Goes straight to the handler: a `LogRecord` would double the cost."""
    if _requests.isEnabledFor(level):
        for handler in logging.root.handlers:
            if isinstance(handler, _Lines):
                handler.write(
                    logging.getLevelName(level).lower(), _requests.name, "request", fields
                )
