"""Work out drives on the roads of an OpenStreetMap extract."""

from .reachability import why_unusable
from .roadmap import RoadMap, check_extract, open_roads
from .tags import SPEEDS_KMH

__all__ = ["SPEEDS_KMH", "RoadMap", "check_extract", "open_roads", "why_unusable"]
