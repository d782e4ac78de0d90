"""The page without a mouse, on a phone, and in the dark."""

import pytest
from playwright.sync_api import expect

from tests.page.browsing import is_in_sight, needs_chromium

pytestmark = needs_chromium

PHONE = {"viewport": {"width": 390, "height": 740}, "has_touch": True, "is_mobile": True}
LARGE = {"source": "grid:rows=15,cols=20", "protocol": "mis", "daemon": "synchronous"}


def sight(page):
    """Return the left, top, width and height of the part of the graph that is in sight."""
    return [float(x) for x in page.get_attribute("#graph", "viewBox").split()]


def middle(page, selector):
    box = page.locator(selector).bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_keys_and_buttons_zoom_and_pan_and_a_chosen_process_is_centred(show):
    page = show(**LARGE, corrupt=9)
    whole = sight(page)
    page.keyboard.press("+")
    closer = sight(page)
    assert closer[2] < whole[2]
    page.keyboard.press("ArrowRight")
    page.keyboard.press("ArrowDown")
    assert (sight(page)[0] > closer[0], sight(page)[1] > closer[1]) == (True, True)
    expect(page.locator("#position")).to_contain_text("move 0 of")
    page.keyboard.press(".")
    expect(page.locator("#position")).to_contain_text("move 1 of")
    page.keyboard.press("-")
    assert sight(page) == whole
    page.click("#zoom-in")
    page.click("#pan-left")
    assert sight(page)[0] < closer[0]
    page.click("#fit")
    page.select_option("#process", "0")
    assert middle(page, '[data-name="0"] .body') == pytest.approx(middle(page, "#graph"), abs=2)
    assert page.locator('[data-name="0"] .inside').is_visible()
    page.click(".mark.fault button")
    victims = list(map(str, page.result.faults[0].victims))
    expect(page.locator("#detail button")).to_have_text(victims)


def test_a_focused_control_keeps_its_keys_and_taller_leaves_the_graph_alone(show):
    page = show("path:n=8", protocol="bfs")
    page.focus("#forward")
    page.keyboard.press("Space")
    expect(page.locator("#position")).to_contain_text("move 1 of")
    expect(page.locator("#play")).to_have_text("Play")
    page.focus("#process")
    page.keyboard.press("End")
    expect(page.locator("#process")).to_have_value("7")
    expect(page.locator("#position")).to_contain_text("move 1 of")
    graph, cells = (page.locator(part).bounding_box()["height"] for part in ("#graph", "#cells"))
    page.check("#taller")
    assert page.locator("#graph").bounding_box()["height"] == pytest.approx(graph, abs=1)
    assert page.locator("#cells").bounding_box()["height"] > 2 * cells


@pytest.mark.parametrize("screen", [PHONE])
def test_on_a_phone_a_pinch_zooms_and_the_answer_to_a_tap_is_in_sight(show):
    page = show("grid:rows=3,cols=4", protocol="bfs", corrupt=1)
    assert page.evaluate("() => document.documentElement.scrollWidth") == 390
    page.locator(".mark.fault button").first.tap()
    assert is_in_sight(page, "#moment")
    page.tap('.vertex[data-name="5"]')
    assert all(is_in_sight(page, part) for part in ("#registers .now", '.vertex[data-name="5"]'))
    page.tap("#registers .now button")
    expect(page.locator("#why")).to_be_visible()
    assert is_in_sight(page, "#chain li")
    width, (x, y) = sight(page)[2], middle(page, "#graph")
    touch = page.context.new_cdp_session(page)
    for kind, gap in (("touchStart", 30), ("touchMove", 45), ("touchMove", 60)):
        points = [{"x": x + side * gap, "y": y, "id": side + 1} for side in (-1, 1)]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    page.wait_for_function("(most) => graph.viewBox.baseVal.width < most", arg=0.6 * width)


def test_it_follows_the_theme_even_when_that_changes(show):
    page = show("path:n=3", protocol="bfs", start="legitimate")
    lightness = """() => [
        getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0],
        getComputedStyle(document.querySelector("#graph .body")).fill.match(/\\d+/)[0],
        cells.getContext("2d").getImageData(100, 5, 1, 1).data[0],
    ]"""
    assert all(int(red) > 180 for red in page.evaluate(lightness))
    page.emulate_media(color_scheme="dark")
    page.wait_for_function(f"() => ({lightness})().every((red) => red < 70)")
