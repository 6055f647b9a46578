"""Writing a file that appears whole or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from service.cli import CommandError


@contextmanager
def new_file(target: Path) -> Iterator[Path]:
    """An empty file to fill, which only its owner can read. It never replaces another."""
    try:
        if target.exists():
            raise CommandError(f"{target} exists; choose another name, or remove it first")
        descriptor, name = tempfile.mkstemp(".partial", f".{target.name}.", target.parent)
        os.close(descriptor)
        draft = Path(name)
        try:
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            draft.rename(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise CommandError(f"cannot write {target}: {error.strerror}") from None
