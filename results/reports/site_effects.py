"""What each option of a site study changes from today's plan: overall, in each area, and around a base."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...model.arrays import Floats
from ...model.inputs.station_areas import own_area_calls
from ...studies import SiteStudy
from ...studies.site_options import CLOSE, MOVE, SiteOption
from ..text.districts import NOTICEABLE
from ..text.places import localities, main_localities


class SiteEffects:
    """Sets each option of a site study against today's plan."""

    def __init__(self, study: SiteStudy) -> None:
        self._today, self._instance = study.today, study.today.instance

    def change(self, option: SiteOption, measure: str) -> float:
        """Return the option's value of a measure less today's, or NaN if either is missing."""
        if option.gain and measure in option.gain.measures:
            return option.gain.measures[measure]
        values = (option.summary or {}).get(measure), self._today.summary[measure]
        return np.nan if None in values else float(values[0] - values[1])

    def atom_changes(self, option: SiteOption) -> Floats:
        """Return the change in each atom's service level, or 0 where it has no figure."""
        if option.gain:
            return np.nan_to_num(option.gain.atom_levels)
        before = self._today.atoms["service_level"].to_numpy()
        return np.zeros(len(before)) if option.atom_levels is None else np.nan_to_num(option.atom_levels - before)

    def own_area_levels(self, option: SiteOption) -> tuple[float, float]:
        """Return the service level, today and afterwards, in the own area of a base that is closed or moved.

        Both are NaN for any other option, and for a base that comes first for no calls.
        """
        if option.action not in (CLOSE, MOVE) or option.atom_levels is None:
            return np.nan, np.nan
        levels = np.array([self._today.atoms["service_level"].to_numpy(), option.atom_levels])
        calls = own_area_calls(self._instance, self._today.plan, option.base) * ~np.isnan(levels).any(axis=0)
        if not calls.any():
            return np.nan, np.nan
        before, after = np.nan_to_num(levels) @ calls / calls.sum()
        return float(before), float(after)

    def own_area_change(self, option: SiteOption) -> float:
        before, after = self.own_area_levels(option)
        return after - before

    def atoms_that(self, option: SiteOption, sign: int) -> list[str]:
        """Name the atoms that gain (sign 1) or lose (sign -1) noticeably, largest change first."""
        change = sign * self.atom_changes(option)
        return [
            self._today.instance.atoms.names[k]
            for k in np.argsort(-change, kind="stable")[: (change >= NOTICEABLE).sum()]
        ]

    def who_is_affected(self, option: SiteOption) -> Iterator[str]:
        """Say in which localities most of an option's gain in calls falls, and most of its loss."""
        for sign, word in ((1, "Gains"), (-1, "Losses")):
            change = sign * self.atom_changes(option)
            calls = (change >= NOTICEABLE) * change * self._today.atoms["calls"].to_numpy()
            if where := main_localities(self._localities, calls):
                yield f"{word}: {where}"

    @cached_property
    def _localities(self) -> list[str]:
        return localities(self._instance)
