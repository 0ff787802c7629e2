"""Record which parts of an imported instance were given, inferred, guessed or made up."""

from ...model.baseline import after_edits, plan_rows
from ...model.inputs.history import Baseline
from ...model.trust import was_checked_with
from .importing import Imported
from .saved_options import history_beside_the_plan


def baseline_of_import(imported: Imported) -> Baseline | None:
    """Return where the hours and the bases of the new instance's plan came from, or None if it has no plan.

    A plan that is given with --plan may be an earlier import's, unedited. It is then no better known than it was.
    """
    request, plan, cycle = imported.request, imported.draft.plan, imported.draft.cycle_minutes
    if plan is None:
        return None
    earlier = history_beside_the_plan(request)[0]
    if request.confirm_plan:
        return Baseline(rows=plan_rows(plan, cycle))
    if earlier and earlier.baseline:
        return after_edits(earlier.baseline, plan, cycle)
    if earlier and earlier.plan_is_a_guess and was_checked_with(earlier, imported.draft.instance(), plan):
        # This is how an import of format 2 recorded a plan whose bases were a guess.
        return Baseline(hours="inferred", bases="guessed", rows=plan_rows(plan, cycle))
    if (inferred := imported.inferred) is None:
        return Baseline(rows=plan_rows(plan, cycle))
    from_the_log = Baseline(
        hours="guessed" if inferred.why_hours_are_guessed else "inferred",
        bases="guessed" if inferred.bases_are_guessed else "inferred",
        why_guessed=inferred.why_hours_are_guessed,
        rows=plan_rows(inferred.plan, cycle),
    )
    return after_edits(from_the_log, plan, cycle)


def made_up_settings(imported: Imported) -> list[str]:
    """Return the settings that neither the log nor the user gave, named as in `model/inputs/placeholders.py`."""
    request, draft = imported.request, imported.draft
    made_up = {
        "name": request.name is None,
        "shift_types": draft.plan is None,
        "overtime_cost": bool(draft.standards),
        "change_cost": draft.plan is not None,
        "on_scene_minutes": draft.timing.on_scene.rows is None and request.on_scene_minutes is None,
        "turnout_minutes": draft.timing.turnout.rows is None and request.turnout_minutes is None,
        "travel": draft.drives.source == "assumed",
        "target": draft.target is not None and None in (request.service_level, request.response_minutes),
    }
    return [name for name, is_made_up in made_up.items() if is_made_up]
