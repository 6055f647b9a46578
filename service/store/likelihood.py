"""The log-likelihood of all that a session holds."""

from sqlalchemy import Connection, func, select

from service.store.tables import observations


def total(connection: Connection, key: int) -> float:
    column = observations.c
    query = select(func.sum(column.log_likelihood)).where(column.session_key == key)
    return float(connection.execute(query).scalar_one() or 0.0)
