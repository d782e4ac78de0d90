"""The HTML page that plays a run back, move by move.

The page is one self-contained file. It runs no protocol: Python computes all that it shows, and the
scripts in this folder only draw it.

    recorder   observes the run and keeps its *frames*, each a move, a fault or a silence
    film       turns the frames into the *film*: each process's history, as data for the scripts
    orders     lists the ways to sort the processes in the space-time diagram
    writing    adds the graph's layout and the verdict, and fills in page.html
"""
