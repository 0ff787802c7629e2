"""Why a plan misses what was asked of it."""
