"""`dlf keys create|list|revoke`"""

import argparse
import sys
import time

from service.cli.commands import AddParser


def register(add_parser: AddParser) -> None:
    parser = add_parser(
        "keys",
        help="make, list and revoke API keys",
        description="Works on the database in DLF_DATABASE_URL, with or without a running server.",
    )
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)

    creating = actions.add_parser("create", help="print a new key; from then on, /v1 needs one")
    creating.add_argument(
        "--owner",
        metavar="NAME",
        help="whose sessions it reaches (by default, those made with no key)",
    )
    creating.add_argument("--read-only", action="store_true", help="it may only GET")
    creating.add_argument("--label", metavar="TEXT", help="a note, shown by `dlf keys list`")
    creating.set_defaults(run=create)

    actions.add_parser("list", help="show every key, without its secret").set_defaults(run=show)

    revoking = actions.add_parser("revoke", help="end a key, on every replica")
    revoking.add_argument("key", metavar="ID", help="its id in `dlf keys list`, or the key itself")
    revoking.set_defaults(run=revoke)


def create(options: argparse.Namespace) -> None:
    from service.access import keys
    from service.cli.environment import describe, migrated_database

    owner = keys.owner_named(options.owner)
    with migrated_database() as database:
        print(keys.create(database, owner, options.read_only, options.label))
        print(
            f"This key of owner {owner!r} is for {describe(database)}. It is shown only once.",
            file=sys.stderr,
        )
        if len(keys.listing(database)) == 1:
            _let_servers_notice()


def show(options: argparse.Namespace) -> None:
    from service.access import keys
    from service.cli.environment import migrated_database

    table = [["ID", "OWNER", "ACCESS", "CREATED", "REVOKED", "LABEL"]]
    with migrated_database(must_exist=True) as database:
        for key in keys.listing(database):
            access = "read-only" if key.read_only else "read-write"
            table.append(
                [key.id, key.owner, access, key.created_at, key.revoked_at or "-", key.label or ""]
            )
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def revoke(options: argparse.Namespace) -> None:
    from service.access import keys
    from service.cli.environment import migrated_database

    with migrated_database(must_exist=True) as database:
        print(f"revoked {keys.revoke(database, options.key)}")
    _let_servers_notice()


def _let_servers_notice() -> None:
    """So that the door is shut by the time that the command returns."""
    from service.access.keyring import REFRESH_SECONDS

    time.sleep(2 * REFRESH_SECONDS)
