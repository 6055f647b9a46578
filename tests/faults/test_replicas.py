import os
import signal
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from benchmarks.nginx import find_nginx, running_nginx
from tests.faults.load import Load, assert_same_answers, on_postgres, wait_for
from tests.support.api import RING, Session, ok, refused
from tests.support.server import Server

pytestmark = [pytest.mark.slow, on_postgres]
with_nginx = pytest.mark.skipif(find_nginx() is None, reason="needs nginx")


@contextmanager
def started_at_once(database_url, folder):
    replicas = [Server(database_url, folder / f"replica-{number}.log") for number in (1, 2)]
    with ExitStack() as stack:
        for replica in replicas:
            replica.launch()
            stack.push(replica)
        for replica in replicas:
            replica.wait_until_ready()
        yield replicas


@with_nginx
def test_two_replicas_share_sessions_and_outlive_each_other(database_url, client, tmp_path):
    with (
        started_at_once(database_url, tmp_path) as replicas,
        running_nginx([replica.url for replica in replicas]) as proxy,
        proxy.client() as front,
    ):
        load = Load(front, client, sessions=1)
        # nginx sends a session to one replica, so some writers go round it.
        with load.running(proxy.url, *(replica.url for replica in replicas)):
            load.wait_for_status(200, 40)
        assert set(load.statuses) == {200}
        for replica in replicas:
            load.audit(replica.client)

        for victim in replicas:
            with load.running(proxy.url):
                victim.stop(signal.SIGKILL)
                load.wait_for_status(200, 20)
            victim.start()
            load.audit(victim.client)
        assert set(load.statuses) <= {200, 503}
        load.settle(front)

        for replica in replicas:
            replica.stop()
        assert "no replica" in refused(front.get("/readyz"), 503)


def test_no_replica_answers_from_a_stale_memory(server, tmp_path):
    with Server(server.database_url, tmp_path / "replica.log") as other:
        session, twin = Session(server.client), Session(server.client)

        def change(writer, reader, method, route, **arguments):
            ok(writer.client.request(method, f"{session.path}/{route}", **arguments))
            ok(twin.client.request(method, f"{twin.path}/{route}", **arguments))
            # The reader has answered these very questions before.
            assert_same_answers(reader.client, session.path, twin)
            assert_same_answers(writer.client, session.path, twin)

        def reading(time):
            return {"observations": [{"time": time, "position": time, "value": 1}]}

        for number, pair in enumerate([(server, other), (other, server)]):
            change(*pair, "POST", "observations", json=reading(0.5 + number))
            change(*pair, "POST", "observations", json=reading(0.1 + number))
            change(*pair, "POST", "model-changes", json={"time": 0.2 + number, "velocity": number})
            change(*pair, "DELETE", "observations", params={"end": 0.15 + number})

        # The same id at the same revision, in another life.
        for mean in (1, 2):
            assert server.client.delete(session.path).is_success
            refused(other.client.get(f"{session.path}/estimate"), 404)
            Session(server.client, RING, id=session.id, initial={"mean": mean})
            estimate = ok(other.client.get(f"{session.path}/estimate"))
            assert estimate["mean"] == pytest.approx([mean] * RING["domain"]["nodes"])


def workers_of(pid):
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return {int(c) for c in children if b"spawn_main" in Path(f"/proc/{c}/cmdline").read_bytes()}


@pytest.mark.skipif(not Path("/proc/thread-self/children").exists(), reason="needs Linux")
def test_a_killed_worker_is_replaced_and_nothing_is_lost(database_url, client, tmp_path):
    with Server(database_url, tmp_path / "server.log", ["--workers", "2"]) as service:
        load, first = Load(service.client, client), workers_of(service.process.pid)
        assert len(first) == 2
        with load.running(service.url):
            # Both, so that whoever answers next is a new one.
            for worker in first:
                os.kill(worker, signal.SIGKILL)
            wait_for(lambda: len(workers_of(service.process.pid) - first) == 2)
            load.wait_for_status(200, 20)
        load.settle(service.client)
