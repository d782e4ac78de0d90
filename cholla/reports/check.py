"""The report of `cholla check`."""

from __future__ import annotations

from cholla.checking.checking import CheckResult
from cholla.reports.case import case_lines
from cholla.reports.lines import Line
from cholla.reports.run import evidence, headline
from cholla.runtime.errors import counted


def check_report(result: CheckResult, silent: bool) -> list[Line]:
    if failure := result.counterexample:
        return [(failure.verdict, headline(failure)), *evidence(failure), *case_lines(failure)]
    goal = counted(result.legitimate or 0, f"{'silent' if silent else 'legitimate'} configuration")
    closure = f"{goal}, all legitimate" if silent else f"{goal}; no step leaves them"
    if result.worst_steps is None:
        convergence = "in every weakly fair execution; an unfair daemon can put it off for ever"
    else:
        convergence = f"in at most {counted(result.worst_steps, 'step')}, fair or not"
    assumed = result.assumed
    daemon = f"{'weakly fair ' * (assumed['fairness'] == 'weak')}{result.daemon} daemon"
    leader = "no leader" if assumed["leader"] is None else f"leader {assumed['leader']}"
    fairness = "weak fairness" if assumed["fairness"] == "weak" else "no fairness"
    return [
        ("stabilized", f"from every configuration, for every choice of the {daemon}"),
        ("assumed", f"N = {' or '.join(map(str, assumed['N']))}; {leader}; {fairness}"),
        ("closure", closure),
        ("converges", convergence),
    ]
