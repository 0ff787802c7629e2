"""What an import's notes say of the standards."""

from collections.abc import Iterator

from .importing import Imported


def standard_notes(imported: Imported) -> Iterator[str]:
    draft = imported.draft
    if draft.target:
        yield (
            f"{100 * draft.target.service_level:g}% within {draft.target.response_minutes:g} minutes, in every hour "
            "(--service-level, --response-minutes). For the service that you give today, pass --match-today."
        )
        return
    yield "These are what today's plan just meets, so a proposal gives the same service:"
    yield from (f"  {one.name}: {one.required:.1%} within {one.response_minutes:g} minutes" for one in draft.standards)
