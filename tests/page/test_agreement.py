"""On random runs, the page's data agrees with the report, with `--why` and with the real links."""

import gzip
import json
import os
import re
from base64 import b64decode
from bisect import bisect_right
from random import Random

import attrs
import pytest
import trio

import cholla
from cholla.page import causes, traffic
from cholla.reports.run import run_report
from cholla.runs import perform
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.running import Run
from cholla.scenarios.why.explaining import Question, answer
from cholla.scenarios.why.history import History

Bfs = cholla.shipped("bfs")
ANYWHERE = [
    {"kind": "corrupt", "count": 2, "times": 2},
    {"kind": "crash", "duration": 9},
    {"kind": "pause", "duration": 30},
    {"kind": "byzantine", "duration": 5},
    {"kind": "add-edge"},
    {"kind": "remove-edge"},
    {"kind": "join"},
    {"kind": "leave"},
]
ON_LINKS = [
    {"kind": "loss"},
    {"kind": "duplicate", "duration": 30},
    {"kind": "reorder", "duration": 30},
    {"kind": "corrupt-messages", "duration": 20},
    {"kind": "corrupt-copies"},
    {"kind": "partition", "duration": 40},
]


@attrs.frozen
class WithHistory(Bfs.registers):
    has_moved: bool = cholla.register(cholla.Boolean(), ghost=True)


class Measured(Bfs):
    @cholla.measure
    def depth(self, network, config):
        return sum(registers.dist for registers in config.values())


class Haunted(Measured):
    registers = WithHistory

    def rule(self, view):
        new = attrs.astuple(super().rule(view))[:2]
        return view.own if new == attrs.astuple(view.own)[:2] else WithHistory(*new, True)


class Truth(Observer):
    """After each move, looks at every link, and writes down what is on it."""

    follows_steps = True

    def __init__(self, run):
        self.run, self.mover, self.links = run, None, []

    def moved(self, view, old, new, text, action):
        self.mover = view

    def sent(self, sender):
        if self.mover:
            instance, parts, self.mover = self.run.current, self.run.parts, None
            held = {(u, v): [x] for v, c in parts.system.copies().items() for u, x in c.items()}
            for receiver, (source, registers, *_) in parts.links.unread():
                held[source, receiver].append(registers)
            at, leaves = instance.network.places, instance.record.leaves
            self.links.append(
                {
                    (at[u], at[v]): [dict(leaves(x, instance.scopes[u], "")) for x in values[:9]]
                    for (u, v), values in held.items()
                }
            )


def block(path, name):
    text = re.search(rf'id="{name}"[^>]*>([^<]*)<', path.read_text(encoding="utf-8"))[1]
    return json.loads(gzip.decompress(b64decode(text))) if text else None


def value_on_a_link(film, sender, value):
    history = film["processes"][sender]
    entries = range(bisect_right(history["frames"], value))
    written = [history[key][entry] for entry in entries for key in ("skipped", "changes")]
    texts = [film["texts"][i] for each in written or [film["madeUp"][~value]] for i in each]
    return dict(zip(texts[::2], texts[1::2], strict=True))


@pytest.fixture(params=range(int(os.environ.get("CHOLLA_PAGES", 12))))
def filmed(request, tmp_path):
    random = Random(request.param)
    daemon = ["async", "async", "async", "concurrent", "distributed", "free"][request.param % 6]
    plan = random.sample(ANYWHERE + ON_LINKS * 2 * (daemon == "async"), 3)
    faults = [
        cholla.Fault(**keys, at=random.choice(["start", "midway", "silence"])) for keys in plan
    ]
    protocol = Haunted if daemon == "async" and request.param % 4 == 0 else Measured
    settings = {"protocol": protocol, "daemon": daemon, "faults": faults, "seed": request.param}
    run = Run(cholla.Scenario("grid:rows=2,cols=4", **settings))
    truth, history, path = Truth(run), History(run), tmp_path / "run.html"
    result = trio.run(perform, run, None, path, None, [truth, history])
    return result, block(path, "data"), block(path, "causes"), truth, history


def test_it_agrees_with_the_report_with_why_and_with_the_links(filmed):
    result, data, forest, truth, history = filmed
    film, names = data["film"], [vertex["name"] for vertex in data["graph"]["vertices"]]
    assert (film["moves"][-1], len(film["stale"])) == (result.moves, result.stale_moves)
    assert sum(event["type"] == "silence" for event in film["events"]) == result.silences

    shown = [
        (event["caption"], film["moves"][event["frame"]], [names[v] for v in event["victims"]])
        for event in film["events"]
        if event["type"] == "fault"
    ]
    lines = [line for line in run_report(result) if line[0].startswith("fault")]
    told = [
        (f"{head.title()}: {text.partition(' after move')[0]}", f.move, [*map(str, f.victims)])
        for (head, text), f in zip(lines, result.faults, strict=True)
        if f.landed
    ]
    assert sorted(shown) == sorted(told) != []

    peak = max(values[0] for values in film["measured"].values())
    if film["liars"]:  # A lie is part of its step, so the curve also has the value before it.
        assert peak >= result.measures["depth"].peak
    else:
        assert peak == result.measures["depth"].peak

    ends = [link for a, b, _ in data["graph"]["edges"] for link in ((a, b), (b, a))]
    for move, links in enumerate(truth.links, 1):
        frame = film["moves"].index(move)
        for link, values in links.items():
            states = film["links"][ends.index(link)]
            _, copy, unread, *_ = states[bisect_right(states, frame, key=lambda s: s[0]) - 1]
            assert [value_on_a_link(film, link[0], x) for x in (copy, *unread)] == values
    assert len(truth.links) == (result.moves if film["hasCopies"] else 0)

    roots = dict.fromkeys(names)
    for register, node in zip(forest["roots"][::2], forest["roots"][1::2], strict=True):
        if forest["registers"][register] == "dist":
            roots[names[forest["processes"][node]]] = node
    for vertex in result.configuration:
        node, chain = roots[str(vertex)], []
        while node >= 0:
            move = f"move {film['moves'][forest['frames'][node]]}"
            chain.insert(0, forest["words"].get(str(node), move).partition(":")[0])
            node = forest["causes"][node]
        asked = answer(history, Question.of(result.final, vertex, "dist"))
        assert chain == [repr(cause).partition(":")[0] for cause in asked]


def test_links_and_causes_are_left_out_where_they_grow_too_many(monkeypatch, tmp_path):
    cholla.run("grid:rows=3,cols=3", protocol="bfs", html=(path := tmp_path / "run.html"))
    whole = block(path, "causes")["roots"]
    assert block(path, "data")["film"]["links"]
    monkeypatch.setattr(traffic, "MOST_STATES", 10)
    monkeypatch.setattr(causes, "MOST_EVALUATIONS", 5)
    cholla.run("grid:rows=3,cols=3", protocol="bfs", html=path)
    assert block(path, "data")["film"]["links"] is None
    assert 0 < len(block(path, "causes")["roots"]) < len(whole)


@pytest.mark.slow
def test_a_page_of_500_vertices_has_everything_in_under_10_megabytes(tmp_path):
    cholla.run("cactus:n=500", corrupt=20, html=(path := tmp_path / "run.html"))
    assert path.stat().st_size < 10_000_000
    assert block(path, "data")["film"]["links"]
    assert block(path, "causes")
