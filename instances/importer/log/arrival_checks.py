"""Word the warnings and notes about arrival times that are missing or cannot be believed."""

from collections.abc import Iterator

import numpy as np

from ...files import listed
from .arrivals import ArrivalFault
from .calls import Calls

_WORTH_A_WARNING = 0.05  # a spike gets a warning if it has over this share of the logged arrivals
_HARDLY_ANY = 0.1  # a unit with under this share of the other units' rate of arrival times has none to speak of
# A unit is named only if it would have had this many arrival times at the other units' rate.
_MIN_MISSING = 10
_SPIKE_DESCRIPTIONS = {
    ArrivalFault.AT_DISPATCH: "at the moment of dispatch, as for a standby or a call that is entered on the spot",
    ArrivalFault.ON_LEAVING: "just as the unit left the scene, as when a crew forgot to mark it",
}


def arrival_warnings(calls: Calls) -> Iterator[str]:
    """Yield a warning for each large spike of false arrivals, and for units that have no arrival times."""
    logged = int((np.isfinite(calls.response) | (calls.arrival_fault != ArrivalFault.NONE)).sum())
    for why, when in _SPIKE_DESCRIPTIONS.items():
        if (count := int((calls.arrival_fault == why).sum())) > _WORTH_A_WARNING * logged:
            yield (
                f"{count:,} of {logged:,} arrivals ({count / logged:.0%}) are stamped {when}. They count as missing: "
                "these calls keep a unit busy, and are left out of the fit, the logged shares and the standards. "
                "If another column has the true arrivals, name it with --arrival."
            )
    if names := units_without_arrivals(calls):
        count = int((calls.label("unit").among(names) >= 0).sum())
        yield (
            f"These units have no arrival times, or hardly any that can be believed: {listed(names, 12)}. They took "
            f"{count:,} of {len(calls):,} calls. Their areas are not checked, and the fit of travel rests on the other "
            "units. Export their stamps too, if they are kept elsewhere."
        )


def arrival_notes(calls: Calls) -> Iterator[str]:
    """Yield how many calls have no response time, for each reason."""
    for why, when in _SPIKE_DESCRIPTIONS.items():
        if count := int((calls.arrival_fault == why).sum()):
            yield f"Arrivals that are left out because they are stamped {when}: {count:,}."
    count = int((np.isnan(calls.response) & (calls.arrival_fault == ArrivalFault.NONE)).sum())
    if 0 < count < len(calls):
        cause = (
            "most of all for the units that are warned of"
            if units_without_arrivals(calls)
            else "as when a run is cancelled"
        )
        yield (
            f"{count:,} of {len(calls):,} rows have no arrival, or an impossible one, {cause}. They keep a unit busy, "
            "and are in no response figure."
        )


def units_without_arrivals(calls: Calls) -> list[str]:
    """Return the units whose calls have next to no response times, where other units' calls do."""
    unit = calls.label("unit")
    sent, arrived = unit.counts, unit.take(np.isfinite(calls.response)).counts
    has_some = arrived > _HARDLY_ANY * sent
    if not has_some.any():
        return []
    expected = sent * arrived[has_some].sum() / sent[has_some].sum()
    is_untimed = (arrived < _HARDLY_ANY * expected) & (expected >= _MIN_MISSING)
    return sorted(unit.names[k] for k in np.flatnonzero(is_untimed))
