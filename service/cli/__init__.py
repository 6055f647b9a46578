"""The `dlf` command."""

import argparse
import importlib
import pkgutil
import sys
from collections.abc import Sequence

from service import VERSION
from service.cli import commands
from service.errors import ServiceError


class CommandError(Exception):
    """Ends the command with this message and no traceback."""


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="dlf", description="Data assimilation as a backend.")
    parser.add_argument("--version", action="version", version=f"dlf-service {VERSION}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(
            subparsers.add_parser
        )
    options = parser.parse_args(arguments)
    try:
        options.run(options)
    except (CommandError, ServiceError) as error:
        sys.exit(f"dlf: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
