"""The commands in the manual work, and print what it says they do."""

import shutil

import pytest

from tests.support.api import ok
from tests.support.databases import empty_database
from tests.support.docs import ADDRESS, PAGES, examples, run_examples, shows
from tests.support.server import Server

pytestmark = pytest.mark.skipif(
    not (shutil.which("bash") and shutil.which("curl")), reason="needs bash and curl"
)


@pytest.fixture(scope="module")
def own_server(tmp_path_factory):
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


@pytest.mark.parametrize("page", [p for p in PAGES if examples(p)], ids=lambda page: page.name)
def test_a_page_from_top_to_bottom(page, url, tmp_path):
    codes, quotes = zip(*examples(page), strict=True)
    for code, quoted, printed in zip(
        codes, quotes, run_examples(codes, url, tmp_path), strict=True
    ):
        assert quoted is None or shows(printed, quoted), f"{code}\nprints\n{printed[:2000]}"


def test_an_http_error_fails_an_example(url, tmp_path):
    with pytest.raises(AssertionError, match="404"):
        run_examples([f"curl {ADDRESS}/v1/sessions/none | cat\ntrue"], url, tmp_path)


def test_a_wrong_quote_is_noticed():
    assert shows('{"a":1.25,"b":2}', '{"a": 1.2…, "b": 2}')
    assert not shows('{"a":1.35,"b":2}', '{"a": 1.2…, "b": 2}')
