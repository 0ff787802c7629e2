"""The maps of a report."""

from .canvas import Map, Pin, has_map, map_of
from .coverage import CoverageMap
from .labels import LABEL_WIDTHS

__all__ = ["LABEL_WIDTHS", "CoverageMap", "Map", "Pin", "has_map", "map_of"]
