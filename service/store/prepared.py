"""Statements that every write runs, compiled once and handed straight to the driver."""

from collections.abc import Sequence
from operator import itemgetter
from typing import Any

from sqlalchemy import Connection, Dialect, Insert, Update


class Prepared:
    """Its values must be of types that both drivers take as they are."""

    def __init__(self, statement: Insert | Update, parameters: Sequence[str]) -> None:
        self._statement, self._parameters = statement, parameters
        self._by_dialect: dict[str, tuple[str, Any]] = {}

    def run(self, connection: Connection, rows: Sequence[tuple[Any, ...]]) -> int:
        """Each row holds the parameters in order. Gives the number of rows affected."""
        if not rows:
            return 0
        dialect = connection.dialect
        if dialect.name not in self._by_dialect:
            self._by_dialect[dialect.name] = self._compiled(dialect)
        text, arrange = self._by_dialect[dialect.name]
        return connection.exec_driver_sql(text, list(map(arrange, rows))).rowcount

    def _compiled(self, dialect: Dialect) -> tuple[str, Any]:
        compiled, names = self._statement.compile(dialect=dialect), self._parameters
        if compiled.positiontup is None:
            return compiled.string, lambda row: dict(zip(names, row, strict=True))
        return compiled.string, itemgetter(*map(names.index, compiled.positiontup))
