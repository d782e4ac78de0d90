"""The HTML page that plays a run back, move by move.

The page is one self-contained file. It runs no protocol: Python computes all that it shows, and the
scripts only draw it. Whatever a report also says is taken from the run's `Result`.

    recorder   observes the run and keeps its *frames*, each a move, a fault or a silence
    traffic    notes for each frame what has changed on the links
    causes     finds why each value is as it is
    film       turns the frames into the *film*: each process's history, as data for the scripts
    texts      stores registers as differences, and each text once
    enabled    finds who is enabled in each frame
    story      takes the verdict, the faults and the measures from the result
    orders     lists the ways to sort the processes in the space-time diagram
    writing    adds the graph's layout, and fills in page.html

In scripts/, `film`, `track`, `traffic` and `causes` answer questions about that data. Each other
file draws one part of the page, and `player` holds the state that they all show.
"""
