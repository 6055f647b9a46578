"""PostgreSQL is up, but will not take a write."""

from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from tests.faults.load import on_postgres
from tests.support.api import Session, refused
from tests.support.databases import POSTGRES_URL

pytestmark = [pytest.mark.slow, on_postgres]
READINGS = [{"time": 0.1, "position": 0.5, "value": 1}]


def test_a_replica_that_froze_in_mid_write_makes_no_endless_queue(server):
    session, other = Session(server.client), Session(server.client)
    with ThreadPoolExecutor(1) as pool, psycopg.connect(server.database_url) as frozen:
        frozen.execute("UPDATE sessions SET revision = revision + 1 WHERE id = %s", [session.id])
        waiting = pool.submit(session.post, READINGS)
        assert other.send(READINGS)["revision"] == 1
        assert session.get("estimate")["revision"] == 0
        refused(waiting.result(40), 503)
        frozen.rollback()
    assert session.send(READINGS)["revision"] == 1


def test_a_database_turned_read_only_refuses_writes_and_serves_reads(server):
    """As after a failover, or when a hosted database runs out of space."""
    session = Session(server.client)
    with psycopg.connect(server.database_url) as connection:
        name = connection.info.dbname

    def set_read_only(value):
        with psycopg.connect(POSTGRES_URL, autocommit=True) as admin:
            admin.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = {value}")
            query = (
                "SELECT pg_terminate_backend(pid, 9000) FROM pg_stat_activity WHERE datname = %s"
            )
            admin.execute(query, [name])

    set_read_only("on")
    try:
        refused(session.post(READINGS), 503)
        assert session.get("estimate")["revision"] == 0
    finally:
        set_read_only("off")
    assert session.send(READINGS)["revision"] == 1
