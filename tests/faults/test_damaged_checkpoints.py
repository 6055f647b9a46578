import numpy as np
import pytest
from sqlalchemy import delete, select, update

from engine.filter import STATE_VERSION
from service.store import codec, tables
from service.store.database import Database
from tests.faults.load import assert_same_answers
from tests.support.api import Session
from tests.support.server import Server

READINGS = [
    {"time": step / 100, "position": step * 0.37 % 1, "value": np.sin(step)} for step in range(110)
]
LATE = [{"time": 1.005, "position": 0.2, "value": 0.4}]


def with_a_flipped_bit(state):
    middle = len(state) // 2
    return {"state": state[:middle] + bytes([state[middle] ^ 0x40]) + state[middle + 1 :]}


def from_another_version(state):
    """Sound bytes that mean something else."""
    arrays = {name: 2 * array for name, array in codec.decode(state).items()}
    return {"version": STATE_VERSION + 1, "state": codec.encode(arrays)}


DAMAGE = {
    "flipped bit": with_a_flipped_bit,
    "cut short": lambda state: {"state": state[:-8]},
    "empty": lambda state: {"state": b""},
    "another version": from_another_version,
    "deleted": lambda state: None,
}


@pytest.fixture(scope="module")
def forgetful(server, tmp_path_factory):
    """A replica with no cache, so that every answer starts from what is stored."""
    log = tmp_path_factory.mktemp("forgetful") / "server.log"
    with Server(server.database_url, log, cache_bytes=0) as running:
        yield running


@pytest.fixture
def database(server):
    opened = Database(server.database_url)
    yield opened
    opened.close()


def checkpoints_of(database, session):
    query = select(tables.checkpoints).join(tables.sessions)
    query = query.where(tables.sessions.c.id == session.id).order_by(tables.checkpoints.c.stop)
    with database.reading() as connection:
        return connection.execute(query).all()


def spoil(database, row, damage):
    table, values = tables.checkpoints, damage(row.state)
    statement = delete(table) if values is None else update(table).values(values)
    this_row = (table.c.session_key == row.session_key, table.c.stop == row.stop)
    with database.writing() as connection:
        connection.execute(statement.where(*this_row))


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("first_request", ["read", "write"])
def test_damaged_checkpoints_are_rebuilt(forgetful, client, database, damage, first_request):
    session, undisturbed = Session(forgetful.client), Session(client)
    for each in (session, undisturbed):
        each.send(READINGS)
    rows = checkpoints_of(database, session)
    assert len(rows) > 1
    for row in rows:
        spoil(database, row, DAMAGE[damage])

    if first_request == "write":
        for each in (session, undisturbed):
            each.send(LATE)
    assert_same_answers(forgetful.client, session.path, undisturbed)

    rebuilt, expected = checkpoints_of(database, session), checkpoints_of(database, undisturbed)
    assert [(r.stop, r.version) for r in rebuilt] == [(r.stop, r.version) for r in expected]
    for row, sound in zip(rebuilt, expected, strict=True):
        arrays = codec.decode(row.state)
        for name, array in codec.decode(sound.state).items():
            np.testing.assert_allclose(arrays[name], array, rtol=1e-9, atol=1e-12)
