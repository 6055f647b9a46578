"""`dlf migrate`"""

import argparse

from service.cli.commands import AddParser


def register(add_parser: AddParser) -> None:
    parser = add_parser(
        "migrate",
        help="bring the database up to this release",
        description="Bring the database in DLF_DATABASE_URL up to this release, as `serve` does.",
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from service.cli.environment import database_as_it_is, describe
    from service.store.migrate import migrate

    with database_as_it_is() as database:
        before, after = migrate(database)
        done = "was already at" if before == after else f"went from {before or 'empty'} to"
        print(f"{describe(database)} {done} schema {after}")
