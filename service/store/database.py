"""Connections and transactions."""

import logging
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url

from service.errors import UnavailableError

logger = logging.getLogger(__name__)

_WAIT_SECONDS = 20
# A machine that vanishes closes no connection. Each end gives the other up after about 30 s.
_KEEPALIVES = {"keepalives_idle": 10, "keepalives_interval": 5, "keepalives_count": 4}
_PATIENCE = {**_KEEPALIVES, "tcp_user_timeout": 30_000, "connect_timeout": 5}
_SERVER_PATIENCE = {
    **{f"tcp_{name}": value for name, value in _KEEPALIVES.items()},
    "tcp_user_timeout": 30_000,
    "lock_timeout": 1000 * _WAIT_SECONDS,
}


class DatabaseUrlError(Exception):
    """`DLF_DATABASE_URL` names nothing that the service can use."""


class Database:
    def __init__(self, url: str) -> None:
        self.url = _checked(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        if self.is_sqlite:
            # A pool of one keeps this process to one writer. IMMEDIATE takes the lock before
            # anything is read; without it, concurrent updates are silently lost.
            self._writer = _sqlite_engine(self.url, "BEGIN IMMEDIATE", connections=1)
            self._reader = _sqlite_engine(self.url, "BEGIN", connections=16)
        else:
            self._writer = _postgres_engine(self.url)
            self._reader = self._writer.execution_options(isolation_level="REPEATABLE READ")

    def reading(self) -> AbstractContextManager[Connection]:
        """One consistent view of the database."""
        return _transaction(self._reader)

    def writing(self) -> AbstractContextManager[Connection]:
        """All of it is on disk when the block ends, or none of it."""
        return _transaction(self._writer)

    def close(self) -> None:
        self._reader.dispose()
        self._writer.dispose()


@contextmanager
def _transaction(engine: Engine) -> Iterator[Connection]:
    try:
        with engine.begin() as connection:
            yield connection
    except (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError) as error:
        logger.warning("database unavailable: %s", getattr(error, "orig", error))
        raise UnavailableError(
            "the database is down, busy, read-only or out of space; "
            "it is safe to send the request again"
        ) from error


def _checked(text: str) -> URL:
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise DatabaseUrlError("DLF_DATABASE_URL is not a SQLAlchemy URL") from None
    if url.drivername in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() not in ("sqlite", "postgresql"):
        raise DatabaseUrlError("DLF_DATABASE_URL must start with sqlite:/// or postgresql://")
    if url.get_backend_name() == "sqlite" and url.database in (None, "", ":memory:"):
        raise DatabaseUrlError("DLF_DATABASE_URL must name a file: memory would not be durable")
    return url


def _postgres_engine(url: URL) -> Engine:
    engine = create_engine(
        url,
        pool_size=10,
        max_overflow=5,
        pool_timeout=_WAIT_SECONDS,
        pool_pre_ping=True,
        connect_args={name: value for name, value in _PATIENCE.items() if name not in url.query},
    )

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        connection.execute(";".join(f"SET {n} = {value}" for n, value in _SERVER_PATIENCE.items()))
        connection.commit()

    return engine


def _sqlite_engine(url: URL, begin: str, connections: int) -> Engine:
    engine = create_engine(
        url,
        pool_size=connections,
        max_overflow=0,
        pool_timeout=_WAIT_SECONDS,
        connect_args={"timeout": _WAIT_SECONDS, "isolation_level": None},
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        # Only FULL keeps a commit in the write-ahead log through a power cut.
        for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
            connection.execute(f"PRAGMA {pragma}")

    @event.listens_for(engine, "begin")
    def start(connection: Connection) -> None:
        connection.exec_driver_sql(begin)

    return engine
