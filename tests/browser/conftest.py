import shutil

import pytest

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


# Playwright runs an event loop in this thread, which must be gone before other tests start theirs.
@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if CHROMIUM is None:
        pytest.skip("no Chromium on PATH")
    playwright.expect.set_options(timeout=60_000)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a page, and fails the test on a console error or a request to another origin.

    Chromium logs every failed request; `provoked` names the failures that a test causes.
    """
    faults, contexts = [], []

    def open_page(origin, path="/", provoked=(), width=1280):
        viewport = {"width": width, "height": 900}
        contexts.append(browser.new_context(viewport=viewport, reduced_motion="reduce"))
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)

        def check_message(message):
            if message.type == "error" and not any(text in message.text for text in provoked):
                faults.append(message.text)

        def check_request(request):
            if not request.url.startswith((f"{origin}/", f"blob:{origin}/", "data:")):
                faults.append(f"outside request: {request.url}")

        page.on("console", check_message)
        page.on("request", check_request)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.goto(origin + path)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
