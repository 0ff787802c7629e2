"""What an import's notes say of the standards."""

from collections.abc import Iterator

from ...files import listed, quoted
from ..importing import Imported


def standard_notes(imported: Imported) -> Iterator[str]:
    """Yield the notes on the target, or on the standards that today's plan just meets."""
    draft, district_notes = imported.draft, imported.matching.district_notes
    if draft.target:
        advice = "" if imported.request.match_today else " For the service that you give today, pass --match-today."
        yield (
            f"{100 * draft.target.service_level:g}% within {draft.target.response_minutes:g} minutes, in every hour "
            f"(--service-level, --response-minutes).{advice}"
        )
        return
    yield "These are what today's plan just meets, so that a proposal gives the same service:"
    for one in draft.standards:
        level = f"{one.required:.1%}"
        if one.district_levels:
            level = f"a point under its own level of today, from {level} to {max(one.district_levels):.1%},"
        yield f"  {one.name}: {level} within {one.response_minutes:g} minutes"
    yield f"  The busiest shift: at most {draft.most_workload:.1%} of its time on calls"
    if district_notes.from_stations:
        names = listed(sorted(set(draft.atoms.districts or ())), 8)
        yield f"No districts were given (--district), so these were made from the stations' own areas: {names}."
    for name, calls, neighbour in district_notes.pooled:
        yield (
            f"District {quoted(name)} has too few calls ({calls:,}) for a level of its own, so it is counted as part "
            f"of {quoted(neighbour)}."
        )
