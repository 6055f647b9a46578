"""Links within the manual lead somewhere."""

import re
from urllib.parse import unquote

import pytest

from tests.support.docs import PAGES, prose

_LINK = re.compile(r'\]\(([^)\s]+)|\b(?:src|href)="([^"]+)"')


def anchors(page):
    headings = re.findall(r"(?m)^#+ +(.*)", prose(page))
    return {re.sub(r"[^\w\- ]", "", text.strip().lower()).replace(" ", "-") for text in headings}


def broken_links(page):
    for groups in _LINK.findall(re.sub(r"`[^`\n]*`", "", prose(page))):
        link = unquote("".join(groups))
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if re.match(r"\w+:", link):
            continue
        if not target.exists() or (
            anchor and target.suffix == ".md" and anchor not in anchors(target)
        ):
            yield link


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_resolve(page):
    assert list(broken_links(page)) == []


def test_a_broken_link_is_noticed(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("# The `top`\n[a](a.md#the-top) [b](b.md) [c](#end) [d](https://example.org)")
    assert list(broken_links(page)) == ["b.md", "#end"]
