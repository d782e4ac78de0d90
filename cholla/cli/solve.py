"""`cholla solve`."""

from __future__ import annotations

from typing import Annotated

from typer import Argument, Option

from cholla.cli import options
from cholla.cli.terminal import conclude, notify, reporting_errors
from cholla.runtime.files import require_destinations


def solve(
    graph: Annotated[str, Argument(metavar="G", help=options.GRAPH_HELP)],
    draw: Annotated[
        str | None, Option(metavar="FILE", help="Write a picture, as .svg, .png or .pdf.")
    ] = None,
    largest_component: options.LargestComponent = False,
    format: options.Format = None,
    attribute: options.Attribute = None,
    as_json: options.Json = False,
) -> None:
    """Compute the mutual-visibility number of a cactus, and its canonical set S*."""
    with reporting_errors(as_json):
        from cholla.graphs.loading import load_graph
        from cholla.graphs.reading import split_choice
        from cholla.graphs.simple import notices_of
        from cholla.reports.reading import reading_lines
        from cholla.reports.solution import solution_report
        from cholla.solving import Solution

        require_destinations(draw, inputs=[split_choice(graph)[0]])
        loaded = load_graph(
            graph,
            largest_component=largest_component,
            format=format,
            attribute=options.parse_attribute(attribute),
        )
        notify(notices_of(loaded))
        solution = Solution(loaded)
        lines = solution_report(solution)
        if draw:
            solution.draw(draw)
            lines.append(("picture", draw))
        conclude(solution.to_json(), lines, as_json, read=reading_lines(loaded))
