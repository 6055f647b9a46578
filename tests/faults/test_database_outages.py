import resource
import signal
from pathlib import Path

import pytest
from sqlalchemy import make_url

from benchmarks.postgres import running_cluster
from tests.faults.load import Load, on_postgres
from tests.support.api import ok, refused
from tests.support.databases import POSTGRES_URL
from tests.support.server import Server


@pytest.mark.slow
@on_postgres
def test_postgres_restarts_under_load(client, tmp_path):
    with running_cluster() as cluster, Server(cluster.url, tmp_path / "server.log") as service:
        load = Load(service.client, client)
        for how in (signal.SIGINT, signal.SIGQUIT):
            with load.running(service.url):
                cluster.stop(how)
                load.wait_for_status(503, 8)
                assert "database" in refused(service.client.get("/readyz"), 503)
                refused(service.client.get(f"{load.ledgers[0].path}/estimate"), 503)
                ok(service.client.get("/healthz"))
                cluster.start()
                load.wait_for_status(200, 20)
            load.settle(service.client)
        assert set(load.statuses) == {200, 503}


@pytest.mark.skipif(POSTGRES_URL is not None, reason="runs with the SQLite tests")
@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_full_disk_refuses_writes_serves_reads_and_recovers(database_url, client, tmp_path):
    with Server(database_url, tmp_path / "server.log") as service:
        load, pid = Load(service.client, client), service.process.pid
        unlimited = resource.prlimit(pid, resource.RLIMIT_FSIZE)
        with load.running(service.url):
            # No file may grow past this, and the write-ahead log is soon there.
            room = Path(f"{make_url(database_url).database}-wal").stat().st_size + 300_000
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (room, unlimited[1]))
            load.wait_for_status(503, 8)
        load.audit(service.client)

        resource.prlimit(pid, resource.RLIMIT_FSIZE, unlimited)
        load.settle(service.client)
        assert set(load.statuses) == {200, 503}
        # What was right in memory is right on disk.
        service.restart(signal.SIGKILL)
        load.audit(service.client)
