"""`cholla test`: running a folder of scenarios, and holding each against its `[expect]` table.

`discovery` finds the files and makes a job of each file and seed. `api` gives the jobs to the pool
of workers, and collects a `Case` for each. `junit` writes those for a CI server, and `plugin` lets
pytest collect the same files. A file that cannot be run is one case with the outcome "error", and
never stops the others.
"""
