"""The commands in the manual work, and print what it says they do."""

import pytest

from tests.support.docs import ADDRESS, PAGES, TUTORIAL, examples, run_examples, run_page, shows

# The tutorial has a test of its own.
RUNNABLE = [page for page in PAGES if examples(page) and page != TUTORIAL]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_a_page_from_top_to_bottom(page, url, tmp_path):
    assert len(run_page(page, url, tmp_path)) == len(examples(page))


def test_an_http_error_fails_an_example(url, tmp_path):
    with pytest.raises(AssertionError, match="404"):
        run_examples([f"curl {ADDRESS}/v1/sessions/none | cat\ntrue"], url, tmp_path)


def test_a_wrong_quote_is_noticed():
    assert shows('{"a":1.25,"b":2}', '{"a": 1.2…, "b": 2}')
    assert not shows('{"a":1.35,"b":2}', '{"a": 1.2…, "b": 2}')
