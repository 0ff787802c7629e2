"""Find the stations that answer their own areas. The drives show that, even in a log that names no units."""

import numpy as np

from ....model.arrays import Bools, Floats
from .drive_model import MIN_DRIVES, DriveModel, fit_drive_model, log_of_drives, model_with_fixed_part
from .home_bases import drives_follow_distance

_MIN_CALLS = 3  # a station must be the nearest to this many calls, to be taken as staffed
_CLOSED_ODDS = 2.0  # log odds that a station's area is answered from elsewhere, from which it is taken to be empty
_AT_THE_STATION = 0.15  # calls this near to a station, as a share of the way to the next, cannot show a slope
_MAX_CALLS = 20_000


def staffed_stations(distance: Floats, drive: Floats) -> Bools:
    """Return, by base, whether the drives to the calls nearest to it are short enough to have started there.

    `distance` is [base, call]. All are False if drives have nothing to do with the stations, as when units roam.
    """
    timed = np.flatnonzero(np.isfinite(log_of_drives(drive)))[-_MAX_CALLS:]
    distance, drive = distance[:, timed], drive[timed]
    staffed = np.zeros(len(distance), bool)
    if len(timed) < MIN_DRIVES:
        return staffed
    staffed = np.bincount(distance.argmin(axis=0), minlength=len(distance)) >= _MIN_CALLS
    log_drive, at_stations = np.log(drive), False
    while staffed.sum() > 1:
        nearest = np.flatnonzero(staffed)[distance[staffed].argmin(axis=0)]
        own, from_the_next = np.partition(distance[staffed], 1, axis=0)[:2]
        at_stations = at_stations or bool(np.median(own) < _AT_THE_STATION * np.median(from_the_next))
        model = _assumed_model(own, from_the_next, log_drive) if at_stations else fit_drive_model(own, log_drive)
        gain = model.log_likelihood(from_the_next, log_drive) - model.log_likelihood(own, log_drive)
        if_empty = np.bincount(nearest, gain, len(staffed))
        if if_empty.max() < _CLOSED_ODDS:
            break
        staffed[if_empty.argmax()] = False
    follows_the_stations = at_stations or (
        staffed.any() and drives_follow_distance(distance[staffed].min(axis=0), drive)
    )
    return staffed & follows_the_stations


def _assumed_model(own: Floats, from_the_next: Floats, log_drive: Floats) -> DriveModel:
    """Where calls are placed at their stations, assume that a drive from the next station takes twice as long.

    Some stations must be staffed, so the rule is centred on the shorter drives if they stand apart from the rest.
    """
    model = model_with_fixed_part(float(np.median(from_the_next)) + 1e-3, own, log_drive)
    errors = model.errors(own, log_drive)
    shorter = errors < np.quantile(errors, 0.1) + np.log(2)
    return model_with_fixed_part(model.fixed, own[shorter], log_drive[shorter])
