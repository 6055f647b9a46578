"""The revisions of many sessions at once."""

from collections.abc import Collection

from sqlalchemy import Connection, select

from service.store.tables import sessions


def of(connection: Connection, keys: Collection[int]) -> dict[int, int]:
    """By session key. A deleted session is left out."""
    query = select(sessions.c.key, sessions.c.revision).where(sessions.c.key.in_(keys))
    return {row.key: row.revision for row in connection.execute(query)}
