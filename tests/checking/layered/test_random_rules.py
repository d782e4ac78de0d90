"""Whatever the layered engine says of a random rule, the explicit engine and the actors say too."""

import os
from collections import Counter

import pytest

import cholla
from cholla.checking.layered import audit, derivation, ranges
from tests.checking.layered.random_rules import random_rule

RULES = int(os.environ.get("CHOLLA_PROTOCOLS", "400")) // 8


def agreed(seed):
    protocol, graph, daemon, source = random_rule(seed)
    layered = cholla.check(protocol, graph, daemon=daemon, engine="layered")
    if layered.verdict == "undecided":
        assert "stand-ins" not in layered.left_out[0] or "can leave" in layered.left_out[0], source
        return "undecided"
    exact = cholla.check(protocol, graph, daemon=daemon, engine="explicit", rounds=True)
    assert layered.verdict == exact.verdict, source
    if not layered.stabilized:
        return layered.counterexample.problem.kind
    assert exact.legitimate == 1, source
    assert exact.worst_rounds <= layered.bound_rounds, source
    stale = cholla.check(protocol, graph, daemon="async")
    run = cholla.run(graph, protocol=protocol, daemon="async", seed=seed)
    assert run.stabilized, source
    assert run.rounds <= stale.bound_rounds, source
    return "tight" if exact.worst_rounds == layered.bound_rounds else "loose"


@pytest.mark.parametrize("half", [0, 1])
def test_the_engines_agree(half):
    outcomes = Counter(map(agreed, range(half * RULES, (half + 1) * RULES)))
    assert {"tight", "loose", "undecided", "rule-raised", "wrong-output"} <= outcomes.keys()
    assert outcomes["tight"] + outcomes["loose"] > RULES / 3


def test_the_comparison_can_fail(monkeypatch):
    monkeypatch.setattr(derivation.Attempt, "following", lambda attempt: None)
    monkeypatch.setattr(audit.Audit, "all_processes", lambda *_: None)
    monkeypatch.setattr(audit.Audit, "silence", lambda *_: None)
    with pytest.raises((AssertionError, cholla.InputError)):
        list(map(agreed, range(200)))


def test_the_audit_notices_an_engine_that_is_wrong(monkeypatch):
    monkeypatch.setattr(ranges, "between", lambda attempt, low, high, dense: high)
    result = cholla.check("bfs", "grid:rows=4,cols=4")
    assert result.verdict == "undecided"
    assert "on real values the rule gives another dist" in result.left_out[0]
