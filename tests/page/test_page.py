"""The page, in real headless Chromium."""

import json
import shlex
from pathlib import Path

import networkx as nx
import pytest
from playwright.sync_api import expect

import cholla
from cholla.page import recorder, writing
from cholla.scenarios.trace import TraceReader
from tests.page.browsing import apart, marked, needs_chromium
from tests.support import Distance, logged

pytestmark = needs_chromium


def test_stepping_shows_the_moves_of_the_trace(show, tmp_path):
    graph, trace = cholla.load_graph("cactus:n=12,seed=4"), tmp_path / "t"
    page = show(graph, trace=trace)
    _, log, instance = apart(logged, graph)
    moves, config = [move for step in log.steps for move in step], log.start
    for number, (mover, _) in zip(range(25), TraceReader(trace).moves(), strict=False):
        page.keyboard.press("ArrowRight")
        config[mover] = moves[number][3]
        name = instance.network.name
        assert marked(page, "mover") == {name(mover)}
        assert marked(page, "enabled") == set(map(name, instance.enabled(config)))
        assert marked(page, "member") == {name(v) for v in config if config[v].in_mvs}
    expect(page.locator("#position")).to_contain_text(f"move 25 of {len(moves)}")


def test_scrubbing_playing_and_the_timeline(show):
    result = apart(cholla.run, "tour")
    page = show("tour")
    page.locator(".mark.fault button").nth(1).click()
    assert marked(page, "victim") == set(map(str, result.faults[1].victims))
    expect(page.locator("#position")).to_contain_text(f"move {result.faults[1].move} of")
    assert page.locator(".mark.silence").count() == 2
    page.locator("#scrub").fill("100")
    expect(page.locator("#position")).to_contain_text("move 100 of")
    page.locator("#lanes").click()
    assert abs(int(page.input_value("#scrub")) - result.moves / 2) < 9
    page.select_option("#speed", "16")
    page.focus("#graph")
    page.keyboard.press("Space")
    expect(page.locator("#moment")).to_have_text("Silent, and legitimate", timeout=20_000)
    page.keyboard.press("Space")
    page.keyboard.press("End")
    expect(page.locator("#play")).to_have_text("Play")
    assert (marked(page, "member"), marked(page, "enabled")) == (
        set(map(str, result.output)),
        set(),
    )


def test_rounds_and_the_registers_of_a_users_protocol(show):
    page = show(nx.path_graph("abcd"), protocol=Distance, daemon="synchronous", start="clean")
    page.keyboard.press("Shift+ArrowRight")
    assert marked(page, "mover") == {"b", "c", "d"}
    page.select_option("#unit", "round")
    page.click("#forward")
    expect(page.locator("#position")).to_contain_text("round 2")
    page.click('[data-name="d"] .inside')
    expect(page.locator("tr.changed.unsettled td")).to_have_text(["x", "1", "2", "3"])
    page.click("#last")
    expect(page.locator("tr.unsettled")).to_have_count(0)


@pytest.mark.slow
def test_a_counterexample_shows_its_offenders_and_a_command_that_works(show, cli):
    apart(cli, "stress", "--protocol", "mvs1-printed", "--html", "run.html")
    page = show()
    expect(page.locator("#verdict")).to_have_text("violated")
    again = apart(cli, *shlex.split(page.text_content("#command"))[1:], "--json")
    assert marked(page, "offender") == set(json.loads(again.stdout)["problem"]["vertices"]) != set()


@pytest.mark.parametrize("daemon", ["free", "central"])
def test_the_command_repeats_the_run_and_replay_has_a_page(show, cli, daemon):
    flags = ["--graph", "ring:n=5", "--protocol", "dijkstra-ring", "--param", "K=7", "--corrupt", 1]
    apart(cli, "run", *flags, "--daemon", daemon, "--trace", "t", "--html", "run.html")
    page = show()
    setting = page.text_content("#setting")
    Path("run.html").unlink()
    apart(cli, *shlex.split(page.text_content("#command"))[1:], "--html", "run.html")
    assert show().text_content("#setting") == setting


def test_names_stay_text(show):
    names = ["</script><b>x", '"><img src=x onerror=alert(1)>', "@@data@@<!--"]
    page = show(nx.path_graph(names), corrupt=1)
    page.select_option("#process", index=1)
    assert marked(page, "vertex") == set(names)
    assert page.locator("b, img").count() == 0
    assert "</script><b>x" in page.text_content("#graph")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "limit", "value"), [(recorder, "MOST_CHANGES", 150), (writing, "MOST_DATA", 60_000)]
)
def test_a_long_run_is_thinned_and_says_so(show, monkeypatch, module, limit, value):
    monkeypatch.setattr(module, limit, value)
    result, page = apart(cholla.run, "tour"), show("tour")
    expect(page.locator("#notes")).to_contain_text("thinned")
    assert int(page.get_attribute("#scrub", "max")) < result.moves / 2
    assert page.locator(".mark.fault").count() == 2
    page.keyboard.press("End")
    assert marked(page, "member") == set(map(str, result.output))


def test_vertices_and_edges_come_and_go_on_a_steady_layout(show):
    faults = [cholla.Fault("join", edges=[(9, 0), (9, 2)]), cholla.Fault("leave", vertices=[1])]
    page = show("path:n=3", protocol="bfs", faults=faults)
    places = page.eval_on_selector_all(
        "#graph .vertex", "all => all.map(v => v.getAttribute('transform'))"
    )
    assert marked(page, "absent") == {"9", "0 9", "2 9"}
    page.keyboard.press("End")
    assert marked(page, "absent") == {"1", "0 1", "1 2"}
    assert places == page.eval_on_selector_all(
        "#graph .vertex", "all => all.map(v => v.getAttribute('transform'))"
    )


def test_it_names_actions_and_lies(show):
    page = show(
        "path:n=2",
        protocol="matching",
        start="clean",
        faults=[cholla.Fault("byzantine", duration=9)],
    )
    page.keyboard.press("ArrowRight")
    expect(page.locator("#moment")).to_contain_text("moved by propose")
    captions = set()
    for _ in range(8):
        page.keyboard.press("ArrowRight")
        captions.add(page.inner_text("#moment"))
    assert any(caption.endswith("told a lie") for caption in captions)
