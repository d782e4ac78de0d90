"""Doing jobs in other processes, on the local cores or on a Dask cluster.

A tool supplies a function and an iterator of jobs, and gets a generator of results. Jobs are taken
from the iterator only as workers need them, so it may be endless. Closing the generator stops the
work. While it waits for a worker, the generator yields None now and then, so that the caller can
update a progress bar.

A worker may be unable to import the user's protocol, as on another machine. So the protocol is
pickled together with its code, and the scenarios in jobs and results travel without it.

    pool       the functions that tools call, and the pool of local processes
    cluster    the same service on a Dask cluster
    dispatch   hands out the jobs for both
    shipping   pickles a protocol for the workers
"""
