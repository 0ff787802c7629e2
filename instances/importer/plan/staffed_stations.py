"""Which stations answer their own areas. The drives show that, even in a log that names no units."""

import numpy as np

from ....model.arrays import Bools, Floats
from .drive_model import FEWEST_DRIVES, DriveRule, fit_drive_rule, log_of_drives, rule_with_fixed_part
from .home_bases import is_telling

_FEWEST_CALLS = 3  # nearest to a station, for it to be taken as staffed
_CLOSED_ODDS = 2.0  # log odds that a station's area is answered from elsewhere, from which it is taken to be empty
_AT_THE_STATION = 0.15  # calls this near to a station, as a share of the way to the next, cannot show a slope
_MOST_CALLS = 20_000


def answering_stations(distance: Floats, drive: Floats) -> Bools:
    """Return, by base, whether the drives to the calls nearest to it are short enough to have started there.

    `distance` is [base, call]. All are False if drives have nothing to do with the stations, as when units roam.
    """
    timed = np.flatnonzero(np.isfinite(log_of_drives(drive)))[-_MOST_CALLS:]
    distance, drive = distance[:, timed], drive[timed]
    staffed = np.zeros(len(distance), bool)
    if len(timed) < FEWEST_DRIVES:
        return staffed
    staffed = np.bincount(distance.argmin(axis=0), minlength=len(distance)) >= _FEWEST_CALLS
    log_drive, at_stations = np.log(drive), False
    while staffed.sum() > 1:
        nearest = np.flatnonzero(staffed)[distance[staffed].argmin(axis=0)]
        own, from_the_next = np.partition(distance[staffed], 1, axis=0)[:2]
        at_stations = at_stations or bool(np.median(own) < _AT_THE_STATION * np.median(from_the_next))
        rule = _assumed_rule(own, from_the_next, log_drive) if at_stations else fit_drive_rule(own, log_drive)
        gain = rule.log_likelihood(from_the_next, log_drive) - rule.log_likelihood(own, log_drive)
        if_empty = np.bincount(nearest, gain, len(staffed))
        if if_empty.max() < _CLOSED_ODDS:
            break
        staffed[if_empty.argmax()] = False
    follows_the_stations = at_stations or (staffed.any() and is_telling(distance[staffed].min(axis=0), drive))
    return staffed & follows_the_stations


def _assumed_rule(own: Floats, from_the_next: Floats, log_drive: Floats) -> DriveRule:
    """Where calls are placed at their stations, assume that a drive from the next station takes twice as long.

    Some stations must be staffed, so the rule is centred on the shorter drives if they stand apart from the rest.
    """
    rule = rule_with_fixed_part(float(np.median(from_the_next)) + 1e-3, own, log_drive)
    errors = rule.errors(own, log_drive)
    shorter = errors < np.quantile(errors, 0.1) + np.log(2)
    return rule_with_fixed_part(rule.fixed, own[shorter], log_drive[shorter])
