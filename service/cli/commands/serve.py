"""`dlf serve`"""

import argparse
import os

from service.cli import CommandError
from service.cli.commands import AddParser


def register(add_parser: AddParser) -> None:
    parser = add_parser(
        "serve",
        help="run the service",
        description="Run the service. Other settings come from DLF_* variables.",
    )
    parser.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
    parser.add_argument("--port", type=int, default=8000, help="default: %(default)s")
    parser.add_argument(
        "--workers", type=int, default=1, help="processes; more than one needs PostgreSQL"
    )
    parser.add_argument(
        "--allow-unauthenticated",
        action="store_true",
        help="serve beyond loopback although no key exists, open to anyone who can connect",
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    if not 0 <= options.port < 2**16:
        raise CommandError("--port must be from 0 to 65535")
    if options.workers < 1:
        raise CommandError("--workers must be 1 or more")
    if options.allow_unauthenticated:
        os.environ["DLF_ALLOW_UNAUTHENTICATED"] = "true"

    from service.cli.server import serve

    serve(options.host, options.port, options.workers)
