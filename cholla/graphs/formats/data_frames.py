"""How to recognise a table that was saved or printed from a data frame of pandas or R.

A data frame adds two things that could be mistaken for vertices. It numbers its rows, in a first
column called the *index*, which has no title. And pandas numbers columns that have no names:

    to_csv()        to_csv(index=False)        print()
    ,0,1            0,1                           0  1
    0,ann,bob       ann,bob                    0  ann  bob
    1,bob,eve       bob,eve                    1  bob  eve

This module only recognises those shapes. Its callers decide what follows from them.
"""

from cholla.graphs.formats.cells import Row


def are_column_numbers(cells: list[str]) -> bool:
    """Return whether the cells are 0, 1, 2 and so on, as pandas titles unnamed columns."""
    return cells == [*map(str, range(len(cells)))]


def is_unnamed_header_with_index(cells: list[str]) -> bool:
    """Return whether the cells are the index's empty title followed by column numbers."""
    return cells[:1] == [""] and are_column_numbers(cells[1:])


def is_header_with_index(cells: list[str]) -> bool:
    """Return whether the cells are the index's empty title followed by at least two titles."""
    return not cells[0] and len(cells) > 2 and all(cells[1:3])


def is_printed_frame(rows: list[Row], width: int) -> bool:
    """Return whether each row is its own number, from 0, followed by exactly `width` cells."""
    return all(row.cells[:-width] == [str(number)] for number, row in enumerate(rows))


def begin_with_row_numbers(rows: list[Row]) -> bool:
    """Return whether the first column counts the rows: from 0 as in pandas, or from 1 as in R."""
    first = 0 if rows[0].cells[0] == "0" else 1
    return all(row.cells[0] == str(number) for number, row in enumerate(rows, first))
