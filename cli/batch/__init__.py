"""Overnight batches. A driver hands runs to Dask workers, and each worker supervises a process that does them."""
