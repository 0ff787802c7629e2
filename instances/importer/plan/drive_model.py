"""A rough model of how drives grow with distance. It is good enough to tell where a unit set off from."""

from typing import NamedTuple

import numpy as np

from ....model.arrays import Floats

SHORTEST_DRIVE = 0.25  # minutes. A shorter drive is a button that was pressed late
MIN_DRIVES = 20  # the fewest drives to which a model is fitted
_TAILS = 4  # degrees of freedom of the drives' errors, which makes a wild stamp count for little
_FLATNESSES = (0.1, 0.3, 1.0, 3.0, 10.0)  # the fixed part of a drive, as a multiple of the part for a usual distance


class DriveModel(NamedTuple):
    """The log of a drive is `centre + log(fixed + distance)`, with errors of the size `spread`."""

    spread: float
    centre: float
    fixed: float

    def errors(self, distance: Floats, log_drive: Floats) -> Floats:
        return np.asarray(log_drive - np.log(self.fixed + distance) - self.centre)

    def log_likelihood(self, distance: Floats, log_drive: Floats) -> Floats:
        errors = self.errors(distance, log_drive) / self.spread
        return np.asarray(-(_TAILS + 1) / 2 * np.log1p(errors**2 / _TAILS) - np.log(self.spread))

    def are_too_long(self, distance: Floats, log_drive: Floats, factor: float) -> bool:
        """Return whether some drives are, beyond chance, over `factor` times as long as these distances would take."""
        errors = self.errors(distance, log_drive)
        errors = errors[np.isfinite(errors)]
        return len(errors) > 0 and bool(
            np.median(errors) > max(np.log(factor), 2.5 * self.spread / np.sqrt(len(errors)))
        )


def fit_drive_model(distance: Floats, log_drive: Floats) -> DriveModel:
    """Return the model with the least spread, of a few that range from steep to flat."""
    usual = float(np.median(distance)) + 1e-3
    return min(model_with_fixed_part(flatness * usual, distance, log_drive) for flatness in _FLATNESSES)


def model_with_fixed_part(fixed: float, distance: Floats, log_drive: Floats) -> DriveModel:
    """Fit the centre and the spread of a model whose `fixed` part is given."""
    errors = log_drive - np.log(fixed + distance)
    centre = float(np.median(errors))
    return DriveModel(max(1.48 * float(np.median(np.abs(errors - centre))), 0.05), centre, fixed)


def log_of_drives(drive: Floats) -> Floats:
    """Return the log of each drive, or NaN for one that is unknown or too short to believe."""
    return np.asarray(np.log(np.where(drive >= SHORTEST_DRIVE, drive, np.nan)))
