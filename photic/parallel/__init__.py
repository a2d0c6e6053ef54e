"""Shares work among this machine's processes or a Dask cluster, with the same results."""
