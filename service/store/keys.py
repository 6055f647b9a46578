"""API keys. Only a digest of each is stored, and a revoked one keeps its row."""

from typing import NamedTuple

from sqlalchemy import Connection, func, insert, select, update

from service.store.tables import api_keys


class KeyRow(NamedTuple):
    id: str
    digest: str
    owner: str
    label: str | None
    read_only: bool
    created_at: str
    revoked_at: str | None = None


_FINGERPRINT = select(func.count(), func.count(api_keys.c.revoked_at), func.max(api_keys.c.id))


def all_of(connection: Connection) -> list[KeyRow]:
    query = select(api_keys).order_by(api_keys.c.created_at, api_keys.c.id)
    return [KeyRow(*row) for row in connection.execute(query)]


def fingerprint(connection: Connection) -> tuple[object, ...]:
    """Changes whenever a key is added or revoked."""
    return tuple(connection.execute(_FINGERPRINT).one())


def add(connection: Connection, row: KeyRow) -> None:
    connection.execute(insert(api_keys), row._asdict())


def revoke(connection: Connection, key_id: str, when: str) -> bool:
    """Whether there is such a key."""
    first_time = func.coalesce(api_keys.c.revoked_at, when)
    query = update(api_keys).where(api_keys.c.id == key_id).values(revoked_at=first_time)
    return connection.execute(query).rowcount == 1
