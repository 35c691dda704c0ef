"""Carrying out runs, in local processes or on a Dask cluster."""
