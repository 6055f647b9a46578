"""A module for each command, with a `register(add_parser)` that sets the parser's `run`.

Every module is imported for `dlf --help`, so heavy imports wait until the command runs.
"""

import argparse
from collections.abc import Callable

AddParser = Callable[..., argparse.ArgumentParser]
