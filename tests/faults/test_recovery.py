"""What is measured of a recovery, and what that may cost."""

import tracemalloc

import pytest

import cholla
from cholla import Fault
from cholla.faults.strikes import Strike
from cholla.reports.faults import fault_lines
from tests.faults.test_own_faults import Drain
from tests.support import EVERY_DAEMON


@pytest.mark.parametrize("daemon", EVERY_DAEMON)
def test_an_output_that_left_and_came_back_is_told(daemon):
    faults = [Fault("set", vertices=[1], values={"dist": 3})]
    options = {"protocol": "bfs", "daemon": daemon, "start": "legitimate"}
    result = cholla.run("path:n=2", faults=faults, params={"N": 4}, **options)
    (report,) = result.to_json()["faults"]
    assert (report["outputs_changed"], report["outputs_disturbed"]) == ([], ["1"])
    ((_, text),) = fault_lines(result.faults)
    assert text.endswith("as it was before\non the way, the output changed and came back at 1")


def test_no_output_changed_is_said_only_if_none_did():
    result = cholla.run("path:n=2", protocol=Drain, faults=[Fault("reset")])
    assert fault_lines(result.faults)[0][1].endswith("no output changed")


@pytest.mark.parametrize("landings", [5, 40])
@pytest.mark.parametrize("daemon", ["async", "central"])
def test_overlapping_recoveries_agree_with_a_count_by_hand(daemon, landings):
    with cholla.open_run("grid:rows=4,cols=4", protocol="bfs", daemon=daemon) as live:
        enabled, since, outputs = [], [], []
        for number in range(landings):
            enabled.append(len(live.enabled))
            since.append(len(outputs))
            outputs.append(live.output)
            live.inject(Fault("corrupt" if number % 4 else "add-edge"))
            outputs.append(live.output)
            live.step()
        live.until(lambda live: outputs.append(live.output))
        reports = live.settle().faults
    assert [report.enabled_before for report in reports] == enabled
    for report, first in zip(reports, since, strict=True):
        before, later = outputs[first], outputs[first:]
        assert set(report.outputs_changed) == {v for v in before if later[-1][v] != before[v]}
        disturbed = {v for v in before if any(each[v] != before[v] for each in later)}
        assert set(report.outputs_disturbed) == disturbed


def peak_memory(n, landings, kind):
    faults = [Fault(kind, at={"rate": 1, "until": landings})]
    tracemalloc.start()
    try:
        cholla.run(f"ring:n={n}", protocol=Drain, start="clean", daemon="central", faults=faults)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("kind", "n"), [("stuck", 1000), ("add-edge", 400)])
def test_a_landing_takes_no_memory_for_each_process(kind, n):
    """A dict of all processes would take over 30 bytes for each."""
    peak_memory(9, 1, kind)
    assert (peak_memory(n, 64, kind) - peak_memory(n, 32, kind)) / 32 < 15 * n


@pytest.mark.parametrize("daemon", ["async", "concurrent"])
def test_a_live_run_reports_each_fault_once_and_its_results_keep_their_moment(daemon, monkeypatch):
    reported, report = [], Strike.report
    monkeypatch.setattr(Strike, "report", lambda *both: reported.append(1) or report(*both))
    with cholla.open_run("ring:n=4", protocol=Drain, daemon=daemon) as live:
        results = [(live.inject(Fault("flip")), live.settle())[1] for _ in range(20)]
    assert len(reported) == 2 * 20
    for count in (1, 7, 20):
        result = results[count - 1]
        assert len(result.faults) == len(result.scenario.faults) == count
        assert cholla.run(result.scenario).digest == result.digest
