"""What an import's notes say of the drives."""

from collections.abc import Iterator

from ....model.clock import DAY, time_label
from ....model.inputs.routes import mean_from_nearest
from ...files import quoted
from ..fit import RoadComparison, TravelModel
from ..importing import Imported
from ..settings_writer import ROADS_FILE


def travel_notes(imported: Imported) -> Iterator[str]:
    """Yield the notes on where the travel rule came from, and on the spread of drives and the traffic."""
    draft, drives = imported.draft, imported.draft.drives
    whose = f" for priority {quoted(draft.priorities[0].name)}" if len(draft.priorities) > 1 else ""
    rule = _rule(drives) + whose
    if drives.source == "regressed":
        yield f"Fitted: {rule}, by regression on {imported.service_fit.regressed_drives:,} drives from known bases."
    elif drives.source == "scaled":
        yield (
            f"Fitted: {rule}. The log does not show how drives grow with distance, since it does not show where units "
            "set off from. So drives are scaled until the model, under today's plan, gives the logged responses."
        )
    elif drives.source == "given":
        yield f"As you gave it, and so not fitted: {'your matrix' if drives.matrix else rule}."
    else:
        yield f"Assumed: {rule} (--fixed-minutes, {slope_option(drives)})."
    if drives.routes:
        yield _comparison_note(imported.service_fit.road_comparison)
        size = f"{len(drives.routes.roads.content) / 1e3:,.0f} kB"
        yield f"{ROADS_FILE} ({size}) has the roads and the water round the area, © OpenStreetMap contributors."
    yield f"The spread of drives is {'fitted' if drives.is_fitted else 'assumed'}: {draft.service.travel_spread:.2f}."
    if drives.factors:
        factors = ", ".join(
            f"{factor:.2f} from {time_label(60 * hour, DAY)}" for hour, factor in drives.factors.items()
        )
        yield f"Traffic multiplies drives by {factors}. Days that were left out confirm it."
    elif drives.is_fitted:
        yield "Drives are the same all day, since days that were left out show no clear traffic."
    nearest = mean_from_nearest(drives.travel(draft.bases, draft.atoms.places).at(0), draft.atoms.shares)
    logged = f" In the log, from wherever units were, it is {draft.timing.drive.value:.1f}."
    yield f"The mean drive from the nearest base is {nearest:.1f} minutes.{logged if draft.timing.drive.rows else ''}"


def slope_option(drives: TravelModel) -> str:
    """Return the option with which the user can give the slope of the travel rule."""
    return "--road-factor" if drives.routes else "--minutes-per-km"


def _rule(drives: TravelModel) -> str:
    km = "a km along a grid" if drives.distance == "grid" else "a straight-line km"
    length = "times the minutes on the roads" if drives.routes else km
    return f"{drives.fixed_minutes:g} minutes plus {drives.slope:g} {length}"


def _comparison_note(found: RoadComparison | None) -> str:
    """Return the note on whether the roads or a straight line predicted the held-out drives better."""
    if found is None:
        return "Roads and a straight line could not be compared, which takes a fit, and drives on several days."
    better = "The roads predict them better" if found.roads < found.straight else "A straight line predicts them better"
    conclusion = (
        f"{better}, by more than chance." if found.differ else "Neither predicts them better by more than chance."
    )
    start = "" if found.from_own_bases else " Each is taken from the nearest base, so none of the three can do well."
    return (
        f"On {found.drives:,} held-out drives, the roads are off by {found.roads:.2f} minutes on average, a straight "
        f"line by {found.straight:.2f}, and a constant by {found.constant:.2f}. {conclusion}{start}"
    )
