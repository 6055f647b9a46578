"""A real nginx on loopback, with the configuration that docker-compose.yml uses."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from benchmarks.server import RunningServer, free_port, stop, wait_until_ready

CONFIGURATION = Path(__file__).parents[1] / "deploy" / "nginx.conf"
_RETRY = "fail_timeout=2s"


def find_nginx() -> str | None:
    return shutil.which("nginx", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))


@contextmanager
def running_nginx(replica_urls: Sequence[str]) -> Iterator[RunningServer]:
    nginx = find_nginx()
    if nginx is None:
        raise SystemExit("nginx is not installed")
    with tempfile.TemporaryDirectory(prefix="dlf-nginx-") as name:
        folder, port = Path(name), free_port()
        (folder / "nginx.conf").write_text(_on_loopback(folder, port, replica_urls))
        command = [nginx, "-e", "stderr", "-c", f"{folder}/nginx.conf", "-g", "daemon off;"]
        with (folder / "server.log").open("ab") as log:
            process = subprocess.Popen(command, stdout=log, stderr=log)
        try:
            proxy = RunningServer(f"http://127.0.0.1:{port}", process.pid, folder)
            wait_until_ready(proxy, process)
            yield proxy
        finally:
            stop(process)


def _on_loopback(folder: Path, port: int, replica_urls: Sequence[str]) -> str:
    """Only addresses and paths differ from the container's."""
    replicas = " ".join(f"server {url.removeprefix('http://')} {_RETRY};" for url in replica_urls)
    text = CONFIGURATION.read_text()
    for there, here in {
        "/tmp/": f"{folder}/",
        "listen 8080;": f"listen 127.0.0.1:{port};",
        "resolver 127.0.0.11 valid=5s;": "",
        f"server service:8000 resolve {_RETRY};": replicas,
    }.items():
        if there not in text:
            raise RuntimeError(f"{CONFIGURATION} no longer has {there!r}")
        text = text.replace(there, here)
    return text
