"""The reports that the commands print.

A report is a function from a result to a list of `Line`s, each a heading and a plain text. It
prints nothing itself: the command line aligns the headings and adds the colour. Most reports open
with the verdict, and say in that line what the verdict covers.

Each command has a module here. They share `case`, which spells out a counterexample; `story`, which
narrates a failure that stale copies caused; and `reading`, which says how a table of edges was
read.
"""
