"""What deploy/nginx.conf must let through."""

import json

import pytest

from benchmarks.nginx import find_nginx, running_nginx
from service.limits import Limits
from tests.support.api import RING, Session, ok, refused

pytestmark = [pytest.mark.slow, pytest.mark.skipif(find_nginx() is None, reason="needs nginx")]
JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def proxy(server):
    with running_nginx([server.url]) as running:
        yield running


@pytest.fixture
def front(proxy):
    """A client for each test: nginx closes a connection, unannounced, after a refused upload."""
    with proxy.client() as client:
        yield client


def test_events_come_as_they_happen(front):
    session = Session(front)
    with front.stream("GET", f"{session.path}/events", timeout=10) as stream:
        ids = (line for line in stream.iter_lines() if line.startswith("id:"))
        assert next(ids) == "id: 0"
        session.send([{"time": 0.1, "position": 0.5, "value": 1}])
        assert next(ids) == "id: 1"


@pytest.mark.parametrize("framing", [b"".join, iter], ids=["with a length", "chunked"])
def test_the_size_of_an_upload_is_for_the_service_to_judge(front, framing):
    path, megabyte = f"{Session(front).path}/observations", b" " * 2**20
    body = json.dumps({"observations": [{"time": 0.1, "position": 0.5, "value": 1}]}).encode()

    def upload(megabytes):
        return front.post(path, content=framing([megabyte] * megabytes + [body]), headers=JSON)

    assert ok(upload(20))["revision"] == 1
    assert "DLF_MAX_BODY_BYTES" in refused(upload(Limits().max_body_bytes // 2**20 + 8), 413)


def test_the_service_sees_the_host_that_the_client_named(front):
    own_page = {"Origin": str(front.base_url).rstrip("/")}
    ok(front.post("/v1/sessions", json=RING, headers=own_page))
    refused(front.get("/v1/sessions", headers={"Host": "elsewhere.example"}), 403)
