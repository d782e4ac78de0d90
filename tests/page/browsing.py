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


def through_the_frames(page, reading):
    """Step from the start to the end, and return what a JavaScript expression is in each frame."""
    return page.evaluate(
        """() => {
            const press = (key) =>
                document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
            const all = (selector) => [...document.querySelectorAll(selector)];
            const where = () => byId("scrub").value + byId("position").textContent;
            press("End");
            const last = where(), seen = [];
            for (press("Home"); ; press("ArrowRight")) {
                seen.push(READING);
                if (where() === last) return seen;
            }
        }""".replace("READING", reading)
    )


def is_in_sight(page, selector):
    """Say whether an element's middle is in the window, and nothing lies over it."""
    return page.locator(selector).first.evaluate(
        """(element) => {
            const { x, y, width, height } = element.getBoundingClientRect();
            return element.contains(document.elementFromPoint(x + width / 2, y + height / 2));
        }"""
    )
