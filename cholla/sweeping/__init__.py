"""Sweeps: many runs, done by many workers, collected in one CSV file.

A sweep runs every combination of graph, protocol, daemon, fault size, parameters and seed. Those
are the *key* of a run, and each run gives one row. A row is appended to the file as soon as its run
ends, so an interrupted sweep resumes by running only the keys that the file lacks. Each row also
carries the sweep's *fingerprint*, a hash of its inputs, so that two different sweeps never share a
file.

    settings, plan_file   what the user asks for
    graphs                loads the graphs, draws the random ones, and fingerprints them
    subjects              loads the protocols, and fingerprints them
    axes, variants        spell out the parameters, and combine them with all but graph and seed
    plan                  validates all that, and lists the runs as jobs
    earlier_fingerprints  says whether results of release 4 are of the same code
    repeating             runs stored rows again, to find changes that no fingerprint shows
    sweeping              hands the missing jobs to workers, and stores the rows that come back
    job                   does one run, in a worker
    rows                  defines a row
    columns               says which columns a file has, and turns a row into cells and back
    run_notices           picks the runs' notices that are to be shown
    results_file          reads the CSV file, and appends to it
    summary, families     sort the rows into groups and curves
    figures, estimates    say what is shown of them, and compute its means and exponents
    tables, plot          show that; the plot with `scales` and `bounds`
    result, api           offer all this as `SweepResult`, `sweep` and `load_sweep`
"""
