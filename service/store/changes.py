"""The log of model changes."""

from typing import NamedTuple

from sqlalchemy import Connection, delete, insert, select

from service.store.tables import model_changes


class ChangeRow(NamedTuple):
    id: int
    time: float
    flow: str


def all_of(connection: Connection, key: int) -> tuple[ChangeRow, ...]:
    column = model_changes.c
    query = select(column.id, column.time, column.flow).where(column.session_key == key)
    return tuple(ChangeRow(*row) for row in connection.execute(query.order_by(column.time)))


def add(connection: Connection, key: int, change: ChangeRow) -> None:
    connection.execute(insert(model_changes), {"session_key": key, **change._asdict()})


def remove(connection: Connection, key: int, change_id: int) -> None:
    column = model_changes.c
    connection.execute(
        delete(model_changes).where(column.session_key == key, column.id == change_id)
    )
