"""Overnight batches: a driver hands runs to Dask workers, and each worker minds a process that does them."""
