import shutil

import pytest

from tests.support.api import ok
from tests.support.databases import empty_database
from tests.support.server import Server


@pytest.fixture(scope="session")
def own_server(tmp_path_factory):
    if not (shutil.which("bash") and shutil.which("curl")):
        pytest.skip("needs bash and curl")
    folder = tmp_path_factory.mktemp("docs")
    with empty_database(folder) as url, Server(url, folder / "server.log") as running:
        yield running


@pytest.fixture
def url(own_server):
    """Each page starts with no sessions."""
    client = own_server.client
    for session in ok(client.get("/v1/sessions"))["sessions"]:
        client.delete(f"/v1/sessions/{session['id']}").raise_for_status()
    return own_server.url
