"""A throwaway PostgreSQL cluster, reached by a Unix socket in a folder that only its owner sees."""

import os
import pwd
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg

_PATIENCE_SECONDS = 60


def find_programs() -> Path | None:
    """The folder of `initdb` and `postgres`, which Debian keeps off the PATH."""
    on_path = shutil.which("initdb")
    if on_path is not None:
        return Path(on_path).resolve().parent
    installed = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    return max((path.parent for path in installed), default=None)


class Cluster:
    def __init__(self, programs: Path, folder: Path) -> None:
        self.url = f"postgresql://postgres@/postgres?host={folder}"
        self._programs, self._folder, self._log = programs, folder, folder / "log"
        # PostgreSQL refuses to run as root.
        self._owner = pwd.getpwnam("postgres") if os.geteuid() == 0 else None
        if self._owner is not None:
            os.chown(folder, self._owner.pw_uid, self._owner.pw_gid)
        options = ["--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-locale"]
        self._process = self._launch("initdb", "--no-sync", *options)
        if self._process.wait() != 0:
            raise RuntimeError(f"initdb failed:\n{self._log.read_text()}")

    @property
    def pid(self) -> int:
        return self._process.pid

    def start(self) -> None:
        self._process = self._launch("postgres", "-h", "", "-k", str(self._folder), "-N", "300")
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline and self._process.poll() is None:
            with suppress(psycopg.OperationalError), psycopg.connect(self.url):
                return
            time.sleep(0.05)
        raise RuntimeError(f"PostgreSQL did not start:\n{self._log.read_text()}")

    def stop(self, how: signal.Signals = signal.SIGINT) -> None:
        """SIGINT is a clean shutdown. SIGQUIT is a crash, from which the next start recovers."""
        self._process.send_signal(how)
        self._process.wait(_PATIENCE_SECONDS)

    def _launch(self, program: str, *arguments: str) -> subprocess.Popen[bytes]:
        with self._log.open("ab") as log:
            return subprocess.Popen(
                [self._programs / program, "-D", self._folder / "data", *arguments],
                cwd=self._folder,
                stdout=log,
                stderr=log,
                user=self._owner.pw_uid if self._owner else None,
                group=self._owner.pw_gid if self._owner else None,
            )


@contextmanager
def running_cluster() -> Iterator[Cluster]:
    programs = find_programs()
    if programs is None:
        raise SystemExit("PostgreSQL's server is not installed: initdb is not on the PATH")
    # Not under TMPDIR: a socket's path must be short, and the owner must be able to get there.
    with tempfile.TemporaryDirectory(prefix="dlf-postgres-", dir="/tmp") as folder:
        cluster = Cluster(programs, Path(folder))
        try:
            cluster.start()
            yield cluster
        finally:
            cluster.stop()
