"""Write the sections of import-notes.txt, which say how the log was read and where each figure came from."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ....model.arrays import Floats
from ....model.clock import DAY, time_label
from ...files import listed, quoted
from ..fit import ENOUGH_CALLS
from ..importing import Imported
from ..log import (
    ROLES,
    TRANSPORT,
    Coverage,
    ParsedLog,
    arrival_notes,
    dates_of,
    is_in_whole_minutes,
    likely_columns,
    spread_over_the_minute,
)
from ..output_files import busy_units
from .plan import plan_notes
from .standards import standard_notes
from .travel import travel_notes

_SUGGESTED = {"priority": "priorities", "unit_type": "unit types", "district": "districts"}

Section = tuple[str, Sequence[str]]  # a title, and its lines


def logged_shares(imported: Imported) -> Iterator[str]:
    """Yield the share of logged calls reached within each standard's minutes, as the service would report it."""
    draft, calls = imported.draft, imported.parsed_log.calls
    from_the_call = imported.request.log.clock == "call" or "dispatch" not in imported.parsed_log.headings
    minutes: Floats = calls.response
    if from_the_call:
        minutes = minutes + np.nan_to_num(calls.handling)
    priority = imported.tiers.priority_of(calls)
    if whole := is_in_whole_minutes(calls):
        minutes = spread_over_the_minute(minutes)
    asked = (
        [(None, draft.target.response_minutes)]
        if draft.target
        else [(one.priority, one.response_minutes) for one in draft.standards]
    )
    shares, is_timed = [], np.isfinite(minutes)
    for k, limit in dict.fromkeys(asked):
        own = minutes[is_timed if k is None else is_timed & (priority == k)]
        if len(own):
            whose = "calls" if k is None else f"priority {draft.priorities[k].name}"
            shares.append(f"{(own <= limit + 1e-6).mean():.1%} of {whose} within {limit:g} minutes")
    if shares:
        yield (
            f"Counting from {'the call' if from_the_call else 'dispatch'}, the whole log reached "
            f"{', and '.join(shares)}."
        )
    if shares and whole:
        yield (
            "The stamps are whole minutes, so both lines count half of the responses that are logged at the limit as "
            "late. Your own reports may count them all as in time."
        )


def import_sections(imported: Imported) -> list[Section]:
    """Return the sections of the notes that have anything to say, in order."""
    parsed_log = imported.parsed_log
    sections = [
        ("Today's plan", list(plan_notes(imported))),
        ("Travel", list(travel_notes(imported))),
        ("Service", list(_service_notes(imported))),
        ("Priorities, unit types and districts", list(_tier_notes(imported))),
        ("Standards", list(standard_notes(imported))),
        ("Demand", list(_demand_notes(imported))),
        ("Time", [*parsed_log.time_notes, *_coverage_notes(parsed_log.calls.coverage, imported.recent.coverage)]),
        ("Columns", list(_column_notes(parsed_log))),
        (f"Rows: {len(parsed_log.row_outcomes):,}", list(_row_notes(parsed_log))),
        ("Units busy, by hour of the day", _busy_notes(imported)),
    ]
    return [(title, lines) for title, lines in sections if lines]


def _service_notes(imported: Imported) -> Iterator[str]:
    """Yield the notes on turnout, the time on scene, and when the clock of a response starts."""
    draft, timing, calls = imported.draft, imported.draft.timing, imported.recent
    yield f"Turnout: {timing.turnout.value:.2f} minutes, {timing.turnout.source}."
    if "dispatch" not in imported.parsed_log.headings:
        yield "The clock starts at the call, since the log has no time of dispatch (--dispatch)."
    elif imported.request.log.clock == "call":
        yield (
            f"The clock starts at the call, so the usual {draft.handling_minutes:.2f} minutes to handle one join "
            "the turnout."
        )
    else:
        yield "The clock starts at dispatch (--clock), but a wait for a free unit counts too."
    yield f"On scene: {timing.on_scene.value:.1f} minutes, {timing.on_scene.source}."
    yield f"Its coefficient of variation: {timing.cv.value:.2f}, {timing.cv.source}."
    if imported.service_fit.responses.in_whole_minutes:
        yield "The stamps are whole minutes, so the fit and the check take a logged 8 as anything from 7.5 to 8.5."
    if len(imported.surges):
        yield (
            f"Calls surged on {listed(dates_of(imported.surges))}. Such days are left out of the check, "
            "since the plan may not be what was run."
        )
    yield from arrival_notes(calls)


def _tier_notes(imported: Imported) -> Iterator[str]:
    """Yield the notes on priorities, unit types and districts, and suggest columns for any that are not used."""
    draft, parsed_log = imported.draft, imported.parsed_log
    if draft.has_priorities:
        yield from _priority_notes(imported)
    if draft.unit_types[0]:
        yield (
            f"Unit types: {listed([name or '' for name in draft.unit_types], 20)}. "
            "Their shifts' costs are placeholders."
        )
    district_notes = imported.matching.district_notes
    if draft.atoms.districts and not district_notes.from_stations:
        pooled = {name for name, _, _ in district_notes.pooled}
        names, logged = sorted(set(filter(None, draft.atoms.districts))), parsed_log.calls.label("district").present
        lost_names = sorted({*logged} - {*names} - pooled)
        lost = f" No atom is mostly in {listed(lost_names)}: see --grid-km." if lost_names else ""
        yield f"Districts: {listed(names, 12)}. Each atom is in that of most of its calls.{lost}"
    for role, what in _SUGGESTED.items():
        if role == "district" and district_notes.from_stations:
            what = "districts from the log"
        if role not in imported.request.log.columns and (likely := likely_columns(parsed_log.unused, role)):
            yield (
                f"No {what} are used. For those, name a column with --{role.replace('_', '-')}: "
                f"perhaps {listed(likely, 4)}."
            )


def _priority_notes(imported: Imported) -> Iterator[str]:
    """Yield a table of the priorities' figures, and notes on those with few calls or barred unit types."""
    draft, tiers = imported.draft, imported.tiers
    width = max(8, *(len(priority.name) for priority in draft.priorities))
    yield f"Priorities, {tiers.ordered_by}:"
    yield f"  {'priority':{width}}  share  turnout  on scene  drive factor  spread"
    for priority, share in zip(draft.priorities, draft.shares, strict=True):
        yield (
            f"  {priority.name:{width}} {share:6.1%} {priority.turnout_minutes:8.2f} {priority.on_scene_minutes:9.1f} "
            f"{priority.travel_factor:13.2f} {priority.travel_spread:7.2f}"
        )
    for priority, timing in zip(draft.priorities, imported.service_fit.timings, strict=True):
        figures = {"turnout": timing.turnout, "time on scene": timing.on_scene, "drives": timing.drive}
        if thin := [what for what, figure in figures.items() if figure.rows is not None and figure.rows < ENOUGH_CALLS]:
            yield (
                f"{quoted(priority.name)} has under {ENOUGH_CALLS} rows for its {', '.join(thin)}, "
                "so it leans on the pooled figures."
            )
        if barred := [
            name or ""
            for name, minutes in zip(draft.unit_types, priority.handicaps, strict=True)
            if minutes == math.inf
        ]:
            yield f"{quoted(priority.name)} is never sent {listed(barred)}, since the log hardly shows that."
    if blank := int((tiers.priority_of(imported.parsed_log.calls) < 0).sum()):
        yield f"{blank:,} rows have no priority. They are shared out like the rest."


def _demand_notes(imported: Imported) -> Iterator[str]:
    """Yield the notes on how calls were counted, and on the atoms and the stations."""
    parsed_log, draft = imported.parsed_log, imported.draft
    counting, other = (
        ("incidents", "dispatches") if imported.request.log.count == "incidents" else ("dispatches", "incidents")
    )
    if "incident" in parsed_log.headings:
        incidents = int(parsed_log.dispatches.first.sum())
        dispatches = len(parsed_log.dispatches)
        yield f"{dispatches:,} dispatches to {incidents:,} calls. To count {other}, pass --count {other}."
    else:
        yield f"{len(parsed_log.dispatches):,} rows. There is no incident number, so each is taken as one dispatch."
    calls_an_hour = len(parsed_log.calls) / parsed_log.calls.coverage.hours
    yield (
        f"Counting {counting}: {calls_an_hour:,.1f} an hour. Rates are by hour of "
        f"the {imported.request.cycle or 'day'}, smoothed where thin."
    )
    atoms = f"{len(draft.atoms.places):,} atoms"
    if draft.atoms.grid_km:
        yield f"{atoms}: the cells of a {draft.atoms.grid_km:g} km grid that had calls (--grid-km)."
    else:
        yield f"{atoms}, one for each value of {quoted(parsed_log.headings['zone'])}."
    if len(starts := draft.rates.part_starts) > 1:
        times = ", ".join(time_label(60 * hour, DAY) for hour in starts)
        yield f"Where calls come from changes at {times}. Days that were left out confirm it."
    else:
        yield "Calls come from the same places all day, since days that were left out show no clear change."
    yield imported.station_note


def _moment(hours: float) -> str:
    """Format hours since 1970 as a date and a time."""
    return str(np.datetime64(round(hours * 60), "m")).replace("T", " ")


def _coverage_notes(coverage: Coverage, recent: Coverage) -> Iterator[str]:
    """Yield the notes on the period that the log covers, its gaps, and the recent part that was fitted."""
    yield (
        f"The log covers {coverage.hours / 24:,.2f} days, from {_moment(coverage.starts[0])} to "
        f"{_moment(coverage.ends[-1])}."
    )
    pairs = zip(coverage.ends[:-1], coverage.starts[1:], strict=True)
    if gaps := [f"{_moment(start)} to {_moment(end)}" for start, end in pairs]:
        yield f"Missing, and left out of the rates: {listed(gaps)}."
    if recent.starts[0] > coverage.starts[0]:
        yield (
            f"Demand is from all of it. Today's plan, the times and the drives are from {_moment(recent.starts[0])} on."
        )


def _column_notes(parsed_log: ParsedLog) -> Iterator[str]:
    yield from (
        f"{role:10} {quoted(parsed_log.headings[role])}" for role in (*ROLES, TRANSPORT) if role in parsed_log.headings
    )
    yield from parsed_log.name_notes
    yield from parsed_log.place_notes
    if parsed_log.unused_stamps:
        yield f"These hold timestamps too, and are not used: {listed(parsed_log.unused_stamps, 12)}."


def _row_notes(parsed_log: ParsedLog) -> Iterator[str]:
    """Yield the number of rows with each outcome and each fault, and any placeholder positions."""
    row_outcomes = parsed_log.row_outcomes
    for outcome, count in row_outcomes.counts.items():
        yield f"{count:10,} {outcome}"
        if outcome == "used":
            yield from (
                f"{'':10} of which {number:,} with {fault}; first in {row}"
                for fault, (number, row) in row_outcomes.faults.items()
            )
    for point in row_outcomes.placeholders:
        yield (
            f"{point.real:.5f},{point.imag:.5f} is taken as a placeholder, since other rows of its calls put "
            "them elsewhere."
        )


def _busy_notes(imported: Imported) -> list[str]:
    daily = busy_units(imported)[["modelled", "observed"]].to_numpy().reshape(-1, 24, 2).mean(axis=0)
    rows = [*((f"{hour:02d}:00", *pair) for hour, pair in enumerate(daily)), ("mean", *daily.mean(axis=0))]
    return [
        "       modelled  observed",
        *(f"{label:5} {ours:9.1f} {theirs:9.1f}".replace("nan", "  -") for label, ours, theirs in rows),
    ]
