"""The readers of graph files, one for each format.

A reader turns a file's text into a `Draft`: the vertices and edges just as the file lists them,
with any loops, repeats and directions. `cholla.graphs.detection` chooses the reader, and
`Draft.finish` makes a simple undirected graph of the result.

All readers keep two rules. They never guess silently, because a misread file still gives a graph,
and every result on it would be wrong. So a safe assumption adds a *notice*, and a file with two
plausible readings raises a *doubt*: an error that names the `--format` for each. And they check a
file's size before they build anything large from it (see `cholla.graphs.limits`).

Most formats have a grammar, and one module. Tables (edge lists, CSV and TSV) have none, so `table`
reads them with the help of six more:

    separators    finds the delimiter
    cells         splits the text into rows of cells
    header        finds the header, and the two columns that hold the vertices
    data_frames   recognises the row and column numbers that pandas and R add
    doubts        refuses rows that may be something other than edges
    columns       turns the remaining columns into the edges' attributes
"""
