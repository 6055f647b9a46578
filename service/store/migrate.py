"""Bringing a database up to this release's schema."""

from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, exc, func, select

from service import VERSION
from service.store.database import Database

_LOCK_ID = 0x646C66  # "dlf"


class SchemaError(Exception):
    """The database answers, but this release cannot use it."""


def migrate(database: Database) -> tuple[str | None, str | None]:
    """The schema's revision before and after. Processes that start at once take turns."""
    config = Config()
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    try:
        with database.writing() as connection:
            if not database.is_sqlite:
                connection.execute(select(func.pg_advisory_xact_lock(_LOCK_ID)))
            before = _revision(connection)
            if before is not None and before not in known:
                raise SchemaError(
                    f"its schema ({before}) is from a newer release than {VERSION}; "
                    "upgrade dlf-service, or restore a backup"
                )
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
            return before, _revision(connection)
    except exc.DBAPIError as error:
        raise SchemaError(str(error.orig)) from error


def _revision(connection: Connection) -> str | None:
    return MigrationContext.configure(connection).get_current_revision()
