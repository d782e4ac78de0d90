"""Doing jobs in other processes, on the local cores or on a Dask cluster."""
