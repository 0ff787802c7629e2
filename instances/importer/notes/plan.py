"""What an import's notes and warnings say of today's plan."""

from collections.abc import Iterator

from ....model.clock import DAY
from ...files import first_few, listed, quoted
from ..importing import Imported
from ..plan import MIN_CALLS_TO_NAME, ExclusionReason, InferredPlan

_MAX_NAMED = 8


def plan_warnings(imported: Imported) -> Iterator[str]:
    """Yield a warning if today's hours are a guess, or if the plan that was given does not fit the log."""
    if imported.today and (why := imported.today.why_hours_are_guessed):
        scaled = (
            " The drives are scaled to suit that guess, so a close match with the log does not confirm it."
            if imported.draft.drives.source == "scaled"
            else ""
        )
        yield (
            f"Today's hours are a guess, since {why}.{scaled} Put your roster in plan.csv, and import again with "
            "--plan."
        )
    if imported.plan_mismatches:
        fitted = ""
        if imported.draft.drives.is_fitted:
            fitted = (
                " The drives are fitted under the plan that the log shows, so that they do not make up for this."
                if imported.fitted_under_inferred
                else " The fitted drives may make up for this, and hide it from the backtest."
            )
        yield (
            f"{imported.request.plan} does not fit the log: {'; '.join(imported.plan_mismatches)}.{fitted} Check that "
            "it is the roster that was run, and that --where keeps the calls of the same units."
        )


def plan_notes(imported: Imported) -> Iterator[str]:
    """Yield the lines of the section on today's plan."""
    plan, cycle = imported.draft.plan, imported.draft.cycle_minutes
    if plan is None:
        yield "None is written, since the log shows nothing of the units' activity. Give it with --plan."
        return
    today = imported.today
    source = "Guessed" if today and today.why_hours_are_guessed else "Inferred"
    source = f"From {imported.request.plan}" if imported.request.plan else f"{source} from the units' activity"
    on_duty = " to ".join(map(str, sorted({plan.min_on_duty(cycle), plan.max_on_duty(cycle)})))
    yield f"{source}: {plan.unit_hours(cycle) * DAY / cycle:,.0f} unit-hours a day, with {on_duty} on duty."
    if today:
        yield from _rows(today)
        yield from _names_without_rows(today)
        yield from _bases(today)
        yield from _check(today)
        yield "Correct plan.csv, and import again with --plan, since the fit of travel rests on it."
    elif imported.inferred and imported.inferred.fleets and not imported.plan_mismatches:
        yield "It fits the log, by the units that are seen each day and by the calls for each unit that both name."


def _rows(today: InferredPlan) -> Iterator[str]:
    """Yield the notes on how the plan's rows were found."""
    if today.why_from_peaks:
        how = "about as many units as were ever out at once, at bases that are a guess too"
        if today.staffed_bases:
            how = (
                f"a unit at each of the {len(today.staffed_bases):,} stations whose drives show that they answer their "
                "own areas, and more if more were ever out at once"
            )
        yield f"Since {today.why_from_peaks}, the plan is a rough guess: {how}."
    if today.named:
        yield f"Units that keep regular hours, and have rows under their own names: {today.named:,}."
    if today.pooled:
        shared_out = len({unit.name for unit in today.rows}) > today.named
        rows = (
            "Rows named 'Shift 1' and so on make up their hours on average"
            if shared_out
            else "They worked too little for a row"
        )
        yield f"Vehicles that any shift may take: {today.pooled:,}. {rows}."
    if today.some_days and today.cycle_minutes == DAY:
        yield (
            f"{listed(today.some_days)} worked only some days of the week, which a daily cycle cannot show. Pass "
            "--cycle week."
        )


def _names_without_rows(today: InferredPlan) -> Iterator[str]:
    """Yield the notes on vehicles that share another's row, or have none."""
    if today.substitutes:
        pairs = [f"{quoted(vehicle)} as {quoted(row)}" for vehicle, row in today.substitutes.items()]
        yield (
            "These vehicles mostly worked as another unit, as a spare does or a unit under another name, so they "
            f"share its row: {first_few(pairs[:_MAX_NAMED], len(pairs))}."
        )
    for why in ExclusionReason:
        calls = {name: count for name, (reason, count) in today.excluded.items() if reason is why}
        names = sorted((name for name in calls if calls[name] >= MIN_CALLS_TO_NAME), key=lambda name: -calls[name])
        if calls:
            named = [f"{quoted(name)} ({calls[name]:,} calls)" for name in names[:_MAX_NAMED]]
            shown = first_few(named, len(calls)) if named else f"{len(calls):,} with only a call or two"
            yield f"These vehicles add no hours, since they {why.value}: {shown}."
    if today.excluded:
        yield (
            f"{today.share_without_a_row:.1%} of calls had only such a vehicle. They stay in the demand. To leave out "
            "those that were a neighbour's to answer, use --where."
        )


def _bases(today: InferredPlan) -> Iterator[str]:
    if today.roams and not today.why_from_peaks:
        yield (
            "The units roam: neither their calls nor their drives point to a base. So the bases are a guess, spread as "
            "a good dispatcher would spread them."
        )
    if today.home_bases or today.unsure:
        doubt = f" It is in doubt for {listed(today.unsure, _MAX_NAMED)}." if today.unsure else ""
        yield f"A unit's base is the one that best explains where it was sent and how long it drove.{doubt}"


def _check(today: InferredPlan) -> Iterator[str]:
    """Yield the notes on how the plan compares with the log, and on the hours that are in doubt."""
    if check := today.check:
        yield (
            f"Checked against the log: this plan would send {check.planned_a_day:.1f} different units on a usual day, "
            f"and the log shows {check.logged_a_day:.1f} of those that were on duty. "
            f"That is {'close enough' if check.days_agree else 'too far apart'}."
        )
        if check.few_calls:
            units = [f"{quoted(one.name)} ({one.logged:,} for {one.planned:,.0f})" for one in check.few_calls]
            shown = first_few(units[:_MAX_NAMED], len(units))
            yield f"These have far fewer calls than the plan would give them: {shown}."
        elif check.units_compared:
            yield "No unit has far fewer calls than the plan would give it."
    if today.doubtful_hours >= 1:
        yield f"About {today.doubtful_hours:,.0f} unit-hours a day are in doubt: {'; '.join(today.reasons_for_doubt)}."
