"""Empty databases: SQLite, or PostgreSQL if TEST_POSTGRES_URL names a cluster."""

import os
import secrets
from contextlib import contextmanager

import psycopg
from sqlalchemy import make_url

POSTGRES_URL = os.environ.get("TEST_POSTGRES_URL")


@contextmanager
def empty_database(folder, cluster_url=POSTGRES_URL):
    name = f"dlf_{secrets.token_hex(6)}"
    if cluster_url is None:
        yield f"sqlite:///{folder / name}.db"
        return
    with psycopg.connect(cluster_url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    try:
        yield make_url(cluster_url).set(database=name).render_as_string(hide_password=False)
    finally:
        with psycopg.connect(cluster_url, autocommit=True) as connection:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")
