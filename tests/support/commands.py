"""`dlf` commands, run in the test's own process, which saves a second of imports each."""

import contextlib
import io
import os
from unittest import mock

import pytest

from service.cli import main


def dlf(*arguments, **settings):
    """What the command prints. Keyword settings become DLF_* variables."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("DLF_")}
    environment |= {f"DLF_{name.upper()}": str(value) for name, value in settings.items()}
    printed = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    with mock.patch.dict(os.environ, environment, clear=True), contextlib.redirect_stdout(printed):
        main([str(argument) for argument in arguments])
    return printed.buffer.getvalue().decode().strip()


def failure(*arguments, **settings):
    """The one line with which the command gives up."""
    with pytest.raises(SystemExit) as stopped:
        dlf(*arguments, **settings)
    message = stopped.value.code
    assert message.startswith("dlf: ")
    assert "\n" not in message
    return message
