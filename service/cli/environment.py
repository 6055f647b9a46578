"""The settings and the database, for commands. What is wrong with them is told in one line."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from pydantic import ValidationError
from sqlalchemy.exc import ArgumentError

from service.cli import CommandError
from service.errors import UnavailableError
from service.settings import Settings
from service.store.database import Database, DatabaseUrlError
from service.store.migrate import SchemaError, migrate


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        # The values are left out: one may be a password in the wrong variable.
        faults = (
            f"DLF_{str(fault['loc'][0]).upper()}: {fault['msg'].removeprefix('Value error, ')}"
            for fault in error.errors()
        )
        raise CommandError("; ".join(faults)) from None


@contextmanager
def database_as_it_is(must_exist: bool = False) -> Iterator[Database]:
    # The store's warnings would only repeat the message below.
    logging.getLogger("service").addHandler(logging.NullHandler())
    try:
        database = Database(load_settings().database_url)
    except DatabaseUrlError as error:
        raise CommandError(str(error)) from None
    except (ImportError, ValueError, ArgumentError):
        raise CommandError(
            "DLF_DATABASE_URL has an unknown driver or option; it must look like "
            "sqlite:///dlf.db or postgresql://user:password@host/name"
        ) from None
    with closing(database):
        if "@" in f"{database.url.host}{'' if database.is_sqlite else database.url.database}":
            raise CommandError("in DLF_DATABASE_URL, write an @ in the password as %40")
        if must_exist and database.is_sqlite and not Path(str(database.url.database)).exists():
            raise CommandError(f"{describe(database)} does not exist; set DLF_DATABASE_URL")
        try:
            yield database
        except (SchemaError, UnavailableError) as error:
            cause = str(getattr(error.__cause__, "orig", error)).strip().partition("\n")[0]
            raise CommandError(f"cannot use {describe(database)}: {cause}") from None


@contextmanager
def migrated_database(must_exist: bool = False) -> Iterator[Database]:
    with database_as_it_is(must_exist) as database:
        migrate(database)
        yield database


def describe(database: Database) -> str:
    """With no password, which may also stand among a URL's options."""
    if database.is_sqlite:
        return f"the SQLite database {Path(str(database.url.database)).absolute()}"
    return f"the PostgreSQL database {database.url.database}"
