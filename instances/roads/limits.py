"""Limits on the size of an OpenStreetMap extract."""

MAX_BYTES = 500 << 20
MAX_POINTS = 10_000_000  # on its roads and its water
CUT_IT = "Cut your own area from it, as `osmium extract` does, or download a smaller one."
