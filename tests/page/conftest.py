import pytest
from playwright.sync_api import sync_playwright

import cholla
from tests.page.browsing import CHROMIUM, apart


@pytest.fixture(scope="module")
def browser():
    flags = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=flags)


@pytest.fixture
def screen():
    """Playwright's options for the window. A test can parametrize this."""
    return {"viewport": {"width": 1280, "height": 800}}


@pytest.fixture
def show(browser, screen, tmp_path):
    """Opens run.html, and at the end checks that it logged no error and asked for nothing."""
    page, problems, url = browser.new_page(**screen), [], (tmp_path / "run.html").as_uri()
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", problems.append)
    page.on("request", lambda request: request.url == url or problems.append(request.url))

    def show(source=None, **options):
        if source is not None:
            page.result = apart(cholla.run, source, html=tmp_path / "run.html", **options)
        page.goto(url)
        page.wait_for_selector("body[data-ready]")
        return page

    yield show
    page.close()
    assert not problems
