"""Bringing a database up to this release's schema."""

from importlib.resources import files

from alembic import command
from alembic.config import Config
from sqlalchemy import func, select

from service.store.database import Database

_LOCK_ID = 0x646C66  # "dlf"


def migrate(database: Database) -> None:
    """Safe when several processes start at once: they take turns."""
    config = Config()
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    with database.writing() as connection:
        if not database.is_sqlite:
            connection.execute(select(func.pg_advisory_xact_lock(_LOCK_ID)))
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
