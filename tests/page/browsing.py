"""Opening a page in real headless Chromium."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
needs_chromium = pytest.mark.skipif(
    not CHROMIUM, reason="no chromium on PATH, so the page is not tested"
)


def apart(function, *arguments, **options):
    """Playwright runs an event loop in this thread, so Trio gets another."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, *arguments, **options).result()


def marked(page, state):
    return set(page.eval_on_selector_all(f"#graph .{state}", "all => all.map(v => v.dataset.name)"))
