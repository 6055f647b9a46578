"""A bare FastAPI route with one durable insert: the most that this stack can do."""

import multiprocessing
import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel
from sqlalchemy import Column, Double, MetaData, Table, insert

from service.store.database import Database


class Row(BaseModel):
    time: float
    position: float
    value: float


class Rows(BaseModel):
    observations: list[Row]


@contextmanager
def bare_server() -> Iterator[str]:
    """Gives its URL. It takes the service's path and body for a reading."""
    with (
        tempfile.TemporaryDirectory() as folder,
        socket.create_server(("127.0.0.1", 0)) as listener,
    ):
        process = multiprocessing.get_context("spawn").Process(
            target=_serve, args=(listener, folder)
        )
        process.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            process.terminate()
            process.join()


def _serve(listener: socket.socket, folder: str) -> None:
    app, database = FastAPI(), Database(f"sqlite:///{folder}/bare.db")
    table = Table("readings", MetaData(), *(Column(name, Double) for name in Row.model_fields))
    statement = insert(table)
    with database.writing() as connection:
        table.create(connection)

    @app.post("/v1/sessions/{id}/observations")
    def add(id: str, body: Rows) -> dict[str, str]:
        with database.writing() as connection:
            connection.execute(statement, body.observations[0].model_dump())
        return {"id": id}

    uvicorn.Server(uvicorn.Config(app, log_level="warning", access_log=False)).run([listener])
