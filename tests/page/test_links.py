"""Updates, copies and faults on links, in Chromium."""

from itertools import pairwise

from playwright.sync_api import expect

import cholla
from tests.page.browsing import marked, needs_chromium, through_the_frames

pytestmark = needs_chromium

IN_FLIGHT = [{"from": 0, "to": 1, "copy": {"dist": 2}, "in_flight": [{"dist": 1}, {}]}]


def test_updates_travel_and_a_copy_changes_only_when_one_is_read(show):
    page = show("path:n=3", protocol="bfs", start="legitimate", links=IN_FLIGHT)
    expect(page.locator("#graph .update.flying text")).to_have_text(["1", "0"])
    assert marked(page, "update") == marked(page, "stale") == {"0 1"}
    page.select_option("#process", "1")
    row = page.locator('#copies [data-name="0"] [data-path="dist"] td')
    expect(row).to_have_text(["dist", "2", "0", "1, 0"])
    copy = """all('#copies [data-name="0"] [data-path="dist"] td')[1].textContent"""
    seen = through_the_frames(page, f"""[{copy}, all('#graph .read[data-name="0 1"]').length]""")
    changes = [now for before, now in pairwise(seen) if now[0] != before[0]]
    assert changes[-1][0] == "0"
    assert all(read for _, read in changes)
    assert marked(page, "flying") == set()


def test_held_and_lossy_links_are_marked_while_that_lasts_and_processes_are_not(show):
    faults = [
        cholla.Fault("hold", at="start", links=[(0, 1)], duration=30),
        cholla.Fault("loss", at="start", edges=[(2, 3)], rate=0.6, duration=60),
        cholla.Fault("corrupt", vertices=[4]),
    ]
    page = show("path:n=5", protocol="bfs", faults=faults, seed=1)
    page.keyboard.press("]")
    page.keyboard.press("]")
    assert (marked(page, "held"), marked(page, "faulty")) == ({"0 1"}, {"2 3", "3 2"})
    page.keyboard.press("ArrowRight")
    assert marked(page, "victim") == set()
    assert any(through_the_frames(page, "all('#graph .lost').length"))
    assert marked(page, "held") == marked(page, "faulty") == set()


def test_stale_moves_and_faults_are_those_of_the_report_and_no_line_is_cut_off(show):
    faults = [cholla.Fault("remove-edge"), cholla.Fault("loss", at="start"), cholla.Fault("join")]
    page = show("grid:rows=3,cols=3", protocol="bfs", faults=faults)
    seen = through_the_frames(
        page,
        """[byId("moment").textContent, all("#graph .stale").length, all("#graph .victim").length,
            byId("caption").scrollWidth > byId("caption").clientWidth,
            byId("staleness").textContent]""",
    )
    captions, stale, victims, is_cut_off, told = zip(*seen, strict=True)
    assert sum(map(bool, stale)) == page.result.stale_moves > 0
    assert [bool(count) for count in stale] == ["it has not seen" in text for text in told]
    (edge,) = page.result.faults[0].edges
    assert [caption for caption in captions if caption.startswith("Fault")][:2] == [
        "Fault 2: loss hit everyone",
        f"Fault 1: remove-edge hit edge {edge[0]}-{edge[1]}",
    ]
    assert (max(victims), any(is_cut_off)) == (2, False)
    expect(page.locator("#legend")).to_contain_text("absent edge")


def test_the_page_shows_who_suspects_whom_and_who_is_down_for_good(show):
    faults = [cholla.Fault("crash", vertices=[2])]
    page = show("ring:n=4", protocol="rip", start="legitimate", faults=faults)
    counts = through_the_frames(page, "all('#graph .suspicion').length")
    assert (counts[0], counts[-1]) == (0, 2)
    assert (marked(page, "suspicion"), marked(page, "dead")) == ({"2 1", "2 3"}, {"2"})
