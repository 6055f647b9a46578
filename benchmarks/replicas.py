"""One replica against two, behind nginx, on PostgreSQL: `python -m benchmarks.replicas`.

Everything shares this machine, so each part's CPU time is reported too. That tells which part
would run out first if each had a machine of its own. Needs Linux, nginx and PostgreSQL's server.
"""

import argparse
import json
import os
import random
import statistics
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from pathlib import Path
from typing import NamedTuple

import psycopg

from benchmarks.nginx import running_nginx
from benchmarks.postgres import Cluster, running_cluster
from benchmarks.server import RunningServer, running_server

CLIENTS = 16
_STEP = 0.001


class Workload(NamedTuple):
    nodes: int
    steps: int
    readings: int


class Usage(NamedTuple):
    """CPU seconds, and the bytes that PostgreSQL has written to its write-ahead log."""

    replicas: float
    postgres: float
    nginx: float
    log_bytes: float


WORKLOADS = {"small": Workload(100, 1, 1), "large": Workload(300, 10, 20)}
_COLUMNS = ["Batch", "Replicas", "Batches/s", "Median ms", "p99 ms"]
_COLUMNS += ["Replica CPU ms", "PostgreSQL CPU ms", "nginx CPU ms", "WAL kB"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=8, help="of load, for each row")
    seconds = parser.parse_args().seconds
    print(f"{CLIENTS} clients, a session each, {os.cpu_count()} cores. CPU and WAL are per batch.")
    for name, (nodes, steps, readings) in WORKLOADS.items():
        print(f"{name}: nodes {nodes}, steps {steps}, readings {readings}")
    print("\n" + _row(_COLUMNS) + "\n" + _row(["---"] * len(_COLUMNS)))
    with ExitStack() as stack:
        cluster = stack.enter_context(running_cluster())
        replicas = [stack.enter_context(running_server(database_url=cluster.url)) for _ in range(2)]
        for name, workload in WORKLOADS.items():
            for number in (1, 2):
                figures = _measure(cluster, replicas[:number], workload, seconds)
                print(_row([name, str(number), *figures]), flush=True)


def _measure(
    cluster: Cluster, replicas: Sequence[RunningServer], workload: Workload, seconds: float
) -> list[str]:
    with running_nginx([r.url for r in replicas]) as proxy, ThreadPoolExecutor(CLIENTS) as pool:
        paths = [_new_session(proxy, workload, len(replicas), n) for n in range(CLIENTS)]
        before, began = _usage(cluster, replicas, proxy), time.perf_counter()
        runs = pool.map(lambda path: _ingest(proxy, path, workload, began + seconds), paths)
        waits = [wait for run in runs for wait in run]
        rate = len(waits) / (time.perf_counter() - began)
        after = _usage(cluster, replicas, proxy)
    cost = Usage(*((end - start) / len(waits) for start, end in zip(before, after, strict=True)))
    percentiles = statistics.quantiles(waits, n=100, method="inclusive")
    return [
        f"{rate:.0f}",
        *(f"{1000 * percentiles[percent - 1]:.0f}" for percent in (50, 99)),
        *(f"{1000 * cpu:.2f}" for cpu in (cost.replicas, cost.postgres, cost.nginx)),
        f"{cost.log_bytes / 1000:.1f}",
    ]


def _new_session(proxy: RunningServer, workload: Workload, replicas: int, number: int) -> str:
    settings = {
        # Fixed ids spread over the replicas in the same way in every run.
        "id": f"{workload.nodes}-{replicas}-{number}",
        "domain": {"length": 1, "nodes": workload.nodes, "boundary": "periodic"},
        "time": {"step": _STEP},
        "model": {"velocity": "0.8 + 0.1*sin(2*pi*x)", "diffusivity": 1e-4},
        "noise": {"forcing": {"std": 0.05}, "observation": {"std": 0.01}},
        "initial": {"mean": "exp(-250*(x-0.5)**2)", "std": 0.1},
    }
    with proxy.client() as client:
        client.post("/v1/sessions", json=settings).raise_for_status()
    return f"/v1/sessions/{settings['id']}/observations"


def _ingest(proxy: RunningServer, path: str, workload: Workload, deadline: float) -> list[float]:
    """Each batch's wait. A lean client, since it takes its CPU time from the replicas."""
    waits, draw = list[float](), random.Random(path).random
    with closing(HTTPConnection(proxy.url.removeprefix("http://"), timeout=120)) as connection:
        while time.perf_counter() < deadline:
            now = (len(waits) + 1) * workload.steps * _STEP
            rows = [
                {"time": now, "position": draw(), "value": draw()} for _ in range(workload.readings)
            ]
            body, began = json.dumps({"observations": rows}).encode(), time.perf_counter()
            connection.request("POST", path, body, {"Content-Type": "application/json"})
            response = connection.getresponse()
            answer = response.read()
            waits.append(time.perf_counter() - began)
            if response.status != 200:
                raise RuntimeError(f"{response.status}: {answer.decode()}")
    return waits


def _usage(cluster: Cluster, replicas: Sequence[RunningServer], proxy: RunningServer) -> Usage:
    with psycopg.connect(cluster.url) as connection:
        ((position,),) = connection.execute("SELECT pg_current_wal_lsn() - '0/0'")
    return Usage(
        sum(_cpu_seconds(replica.pid) for replica in replicas),
        _cpu_seconds(cluster.pid),
        _cpu_seconds(proxy.pid),
        float(position),
    )


def _cpu_seconds(pid: int) -> float:
    """Of a process and its children, living or ended."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    except (FileNotFoundError, ProcessLookupError):
        return 0.0
    own = sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")
    return own + sum(_cpu_seconds(int(child)) for child in children)


def _row(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    main()
