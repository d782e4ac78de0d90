"""`cholla solve`."""

from __future__ import annotations

from typing import Annotated

from typer import Argument

from cholla.cli import options
from cholla.cli.terminal import conclude, notify, reporting_errors


def solve(
    graph: Annotated[str, Argument(metavar="G", help=options.GRAPH_HELP)],
    largest_component: options.LargestComponent = False,
    as_json: options.Json = False,
) -> None:
    """Compute the mutual-visibility number of a cactus, and its canonical set S*."""
    with reporting_errors(as_json):
        from cholla.reports.solution import solution_report
        from cholla.solving import Solution
        from scenarios.graphs.loading import load_graph
        from scenarios.graphs.simple import notices_of

        loaded = load_graph(graph, largest_component=largest_component)
        notify(notices_of(loaded))
        solution = Solution(loaded)
        conclude(solution.to_json(), solution_report(solution), as_json)
