"""`dlf backup`"""

import argparse
from pathlib import Path

from service.cli import CommandError
from service.cli.commands import AddParser
from service.cli.output import new_file


def register(add_parser: AddParser) -> None:
    parser = add_parser(
        "backup",
        help="copy the whole database to a file, while it is in use",
        description="Copy the database in DLF_DATABASE_URL. From SQLite the copy is a database "
        "that can be served as it is. From PostgreSQL it is an archive for pg_restore.",
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="it must not exist yet")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from service.cli.environment import database_as_it_is, describe
    from service.store.backup import BackupError, copy_database

    with database_as_it_is(must_exist=True) as database, new_file(options.file) as draft:
        try:
            copy_database(database, draft)
        except BackupError as error:
            raise CommandError(f"cannot copy {describe(database)}: {error}") from None
    print(f"copied {describe(database)} to {options.file}")
