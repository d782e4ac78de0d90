"""How the page explains a failure, in Chromium."""

import pytest
from playwright.sync_api import expect

import cholla
from tests import broken
from tests.page.browsing import apart, is_in_sight, marked, needs_chromium, through_the_frames
from tests.support import Countdown

pytestmark = needs_chromium


class Hasty(Countdown):
    @cholla.each_step
    def the_third_waits(self, network, before, after):
        return after[3] == before[3]


class Measured(cholla.shipped("bfs")):
    @cholla.measure
    def depth(self, network, config):
        return max(registers.dist for registers in config.values())


def test_a_failing_step_is_named_whole_with_the_offender_first(show):
    initial = {v: {"x": 2} for v in range(4)}
    page = show("path:n=4", protocol=Hasty, daemon="synchronous", initial=initial)
    expect(page.locator("#moment")).to_have_text(
        "Process 2 changed x 2 → 1, at once with processes 0, 1, 3. The run ends: violated"
    )
    assert (marked(page, "offender"), len(marked(page, "mover"))) == ({"2"}, 4)
    page.click("#named button")
    expect(page.locator("#demand")).to_contain_text("Expected the claim the_third_waits to hold")


def test_an_offender_shows_what_was_expected_and_a_click_shows_why(show):
    page = show("printed-witness")
    page.click("#named button")
    vertex, wanted = page.result.problem.vertices[0], "true"
    assert vertex in page.result.expected
    expect(page.locator("#demand")).to_contain_text(f"Expected in_mvs = {wanted}")
    expect(page.locator("#state")).not_to_contain_text("differ")
    assert is_in_sight(page, "#registers .expected")
    before = page.locator("#cells").screenshot()
    page.click("#registers .wrong .now button")
    chain = apart(page.result.why, vertex, "in_mvs")
    expect(page.locator("#chain li")).to_have_count(len(chain))
    told = page.locator("#chain li").all_text_contents()
    assert [line.split(": ")[0] for line in told] == [repr(c).split(": ")[0] for c in chain]
    assert marked(page, "cause") == {str(cause.vertex) for cause in chain}
    assert page.locator("#cells").screenshot() != before
    page.keyboard.press("Escape")
    assert marked(page, "cause") == set()


def test_an_earlier_value_is_followed_back_to_its_fault(show):
    fault = cholla.Fault("set", vertices=[1], values={"dist": 4})
    page = show(
        "path:n=6", protocol="bfs", start="legitimate", daemon="synchronous", faults=[fault]
    )
    page.select_option("#process", "2")
    page.keyboard.press("End")
    page.click('#registers [data-path="dist"] .was button')
    expect(page.locator("#chain li").first).to_have_text("fault 1 (set): 1: dist 1 → 4")
    expect(page.locator("#chain li").last).to_contain_text("2, on an update from 1: dist 2 → 4")
    assert marked(page, "hop") == {"1 2"}
    page.click("#chain button")
    expect(page.locator("#moment")).to_have_text("Fault 1: set hit 1")


def test_a_measure_is_a_curve_and_marks_that_overlap_can_all_be_reached(show):
    faults = [cholla.Fault("corrupt", at={"move": 2}, vertices=[v]) for v in range(3)]
    page = show("grid:rows=4,cols=4", protocol=Measured, faults=faults)
    peak = page.result.measures["depth"].peak
    expect(page.locator(".lane.measure")).to_contain_text(f"peak {peak},")
    labels = through_the_frames(page, "all('.lane.measure span')[0].textContent.split(' ')")
    assert max(int(words[2]) for words in labels if words[1] == "=") == peak
    for number in (1, 2, 3):
        page.click(".mark.fault button")
        expect(page.locator("#moment")).to_contain_text(f"Fault {number}: corrupt hit {number - 1}")
    page.select_option("#goto", index=2)
    expect(page.locator("#moment")).to_contain_text("Fault 2")


def test_a_loop_has_a_mark_and_no_final_values(show):
    page = show("path:n=3", protocol=broken.Livelock, daemon="central")
    page.click(".mark.loop button")
    expect(page.locator("#moment")).to_contain_text("The loop begins here")
    page.click("#named button")
    assert "final" not in page.inner_text("body")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"protocol": "bfs", "max_moves": 3}, ["offend", "final"]),
        ({"protocol": "dijkstra-ring"}, ["final"]),
    ],
)
def test_no_offenders_without_a_violation_and_nothing_final_without_a_stop(show, options, words):
    page = show("ring:n=6", **options)
    page.select_option("#process", "1")
    assert not [word for word in words if word in page.inner_text("body").lower()]
    assert marked(page, "offender") == marked(page, "unsettled") == set()
