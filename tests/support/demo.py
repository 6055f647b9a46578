"""A real `dlf demo` process."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

from tests.support.server import ROOT


@contextmanager
def finished_demo(folder, **variables):
    """Runs in `folder`, with its temporary files there too. Yields when all readings are in."""
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "TMPDIR": str(folder), **variables}
    command = [sys.executable, "-m", "service", "demo", "--port", "0", "--seconds", "0"]
    with subprocess.Popen(
        command,
        cwd=folder,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        try:
            output = ""
            for line in process.stdout:
                output += line
                if line.startswith(("All readings are in", "dlf:", "Traceback")):
                    break
            assert "All readings are in" in output, output
            url = re.search(r"http://\S+", output)[0]
            yield SimpleNamespace(process=process, url=url, output=output)
        finally:
            process.terminate()
