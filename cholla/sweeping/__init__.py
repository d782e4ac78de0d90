"""Sweeps: many runs, done by many workers, collected in one CSV file.

A sweep runs every combination of graph, protocol, daemon, fault size and seed. Those five values
are the *key* of a run, and each run gives one row. A row is appended to the file as soon as its run
ends, so an interrupted sweep resumes by running only the keys that the file lacks. Each row also
carries the sweep's *fingerprint*, a hash of its inputs, so that two different sweeps never share a
file.

    plan_file, plan   read and validate the settings, and list the runs as jobs
    graphs            loads the graphs, and fingerprints them
    subjects          loads the protocols, and fingerprints them
    earlier_fingerprints   says whether results of release 4 are of the same code
    repeating         runs stored rows again, to find changes that no fingerprint shows
    sweeping          hands the missing jobs to workers, and stores the rows that come back
    job               does one run, in a worker
    rows              defines a row
    columns           says which columns a file has, and turns a row into cells and back
    run_notices       picks the runs' notices that are to be shown
    results_file      reads the CSV file, and appends to it
    summary, plot     reduce the rows to percentiles, and draw them
    api               offers all this as `sweep` and `load_sweep`
"""
