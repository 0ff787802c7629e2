"""Run an import, and read back what it wrote."""

import itertools
from pathlib import Path
from typing import NamedTuple

from commands import run

from shiftcube.instances import load_instance
from shiftcube.model import Instance

_EXAMPLES = Path(__file__).parents[1] / "data/today"
_folders = (Path(f"imported{k}") for k in itertools.count())
GIVEN_TRAVEL = ("--minutes-per-km", 1.1, "--fixed-minutes", 1)  # spares the time of a fit that a test does not look at


class ImportResult(NamedTuple):
    """What an import wrote."""

    folder: Path
    instance: Instance
    notes: str  # on one line
    warnings: str  # the notes' section of warnings, also on one line

    @property
    def rows(self):
        return sorted((unit.name, unit.base) for unit in self.instance.plan)

    @property
    def unit_hours(self):
        return self.instance.plan.unit_hours(1440)


def imported(*arguments):
    """Run an import with these arguments into a new folder, and return what it wrote."""
    folder = next(_folders)
    run(*arguments, "--out", folder)
    sections = (folder / "import-notes.txt").read_text().split("\n\n")
    warnings = "".join(section for section in sections if section.startswith("Warnings"))
    return ImportResult(folder, load_instance(folder), " ".join(" ".join(sections).split()), " ".join(warnings.split()))


def example(name):
    """Return the arguments that import one of the invented logs in tests/data/today."""
    return ["import", _EXAMPLES / name / "calls.csv.gz", "--bases", _EXAMPLES / name / "stations.csv"]
