"""The cities on which the search is measured."""

import sys
import tempfile
from pathlib import Path

from punctuality import edited

from shiftcube.instances import load_instance
from shiftcube.model import Instance

sys.path.insert(0, str(Path(__file__).parents[1] / "tests/support"))
from city_shapes import SHAPES, write_shape

BUNDLED = ("sf-west", "san-francisco", "san-francisco-tiers")
USUAL = (*BUNDLED, *SHAPES)


def load_city(name: str) -> Instance:
    """Load a bundled example, a generated shape, a folder, or `week`, which is seven days of `san-francisco`."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, name if name in (*SHAPES, "week") else "unused")
        if name == "week":
            edited("san-francisco", folder, ('cycle = "day"', 'cycle = "week"'))
        elif name in SHAPES:
            write_shape(name, folder)
        return load_instance(folder if folder.exists() else name)
