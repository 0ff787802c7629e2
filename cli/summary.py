"""The short summary that ends a command."""

import textwrap
from collections.abc import Iterable, Sequence

from ..model import Evaluation
from ..model.inputs.breaks import breaks_note
from ..optimize import Proposal
from ..results.files.tables import plan_table
from ..results.outcomes import Outcome, history_of, instance_of
from ..results.reports.backtest import BacktestReport
from ..results.reports.best_changes import numbers_not_searched, savings_table
from ..results.reports.comparison import ComparisonReport
from ..results.reports.first_page import COLUMNS, district_table, fits_the_first_page, placeholders_sentence
from ..results.reports.plan import PlanReport
from ..results.reports.sites import TITLES, SitesReport
from ..results.reports.staffing import StaffingReport
from ..results.reports.validation import residual_rows
from ..results.reports.what_if import WhatIfReport
from ..results.text.districts import DistrictComparison
from ..results.text.money import cost_phrase, yearly_amount
from ..results.text.standards import standards_table
from ..results.text.wording import (
    amount,
    close_call_sentence,
    engine_phrase,
    frontier_rows,
    frontier_stopped_sentence,
    has_only_target,
    lead_calls,
    overtime_phrase,
    percent,
    share_with_interval,
    standards_verdict,
    target_phrase,
    worst_period_noun,
    worst_period_phrase,
)
from ..studies import Backtest, Comparison, Frontier, SiteStudy, StaffingStudy, Validation, WhatIf
from ..studies.best_changes import BestChanges
from .errors import ignoring_broken_pipe

_MOST_ROWS = 40


@ignoring_broken_pipe()
def print_outcome(outcome: Outcome, budget: float | None) -> None:
    """Print the summary of any result, followed by its check against history and any inputs that are placeholders."""
    if isinstance(outcome, Backtest):
        _print_backtest(BacktestReport(outcome))
        return
    if isinstance(outcome, StaffingStudy):
        _print_staffing(StaffingReport(outcome))
        return
    _print_answer(outcome, budget)
    line = history_of(outcome)
    if notes := list(filter(None, [line.text if line else "", placeholders_sentence(instance_of(outcome))])):
        print()
        print_paragraphs(notes)


def _print_backtest(report: BacktestReport) -> None:
    print_paragraphs([f"{report.instance.name}: {report.headline}.", report.line.detail])
    print()
    for table in report.overview:
        print_table(*table)
        print()
    found = [f"- {finding.what} {finding.remedy}" for finding in report.findings]
    print_paragraphs(found or ["No gap is both larger than chance would explain and large enough to matter."])
    print()
    print_paragraphs([report.method])


def _print_staffing(report: StaffingReport) -> None:
    print_paragraphs([f"{report.headline}.", " ".join(report.sentences)])
    print()
    print_facts([*report.shown_figures, ("Rotas", str(len(report.study.rotas)))])
    print()
    print_table(*report.patterns)
    if report.pattern_notes:
        print()
        print_paragraphs(report.pattern_notes)


def _print_answer(
    outcome: Evaluation | Proposal | BestChanges | Comparison | Frontier | SiteStudy | Validation | WhatIf,
    budget: float | None,
) -> None:
    if isinstance(outcome, Validation):
        print_table(
            ["measure", outcome.model.engine, "simulated", "residual", "beyond the noise"], residual_rows(outcome)
        )
    elif isinstance(outcome, SiteStudy):
        report = SitesReport(outcome)
        for action in report.by_action:
            print(f"{TITLES[action]}\n")
            print_table(*report.table(action, 5))
            print()
        print_paragraphs([f"{report.headline}.", *report.sentences, report.engine_sentence])
    elif isinstance(outcome, Comparison):
        compared = ComparisonReport(outcome)
        print_table(*compared.table)
        print()
        print_paragraphs(
            [f"{compared.headline}.", *compared.sentences, f"Engine: {outcome.evaluations[compared.first].engine}."]
        )
    elif isinstance(outcome, WhatIf):
        _print_what_if(WhatIfReport(outcome))
    elif isinstance(outcome, BestChanges):
        _print_result(outcome.main, budget)
        print("\nThe saving for each number of changes\n")
        print_table(*savings_table(outcome))
        if stopped := numbers_not_searched(outcome):
            print()
            print_paragraphs([stopped])
    elif isinstance(outcome, Frontier):
        _print_result(outcome.main, budget)
        print("\nThe cost of each service level\n")
        print_table(*frontier_rows(outcome))
        if outcome.interrupted:
            print()
            print_paragraphs([frontier_stopped_sentence(outcome)])
    else:
        _print_result(outcome, budget)


def _print_what_if(report: WhatIfReport) -> None:
    print_paragraphs([f"{report.headline}."])
    print()
    print_paragraphs(filter(None, [*report.paragraphs, report.plan.unreached_sentences, *report.ground_notes]))
    print()
    print_table(["", "Today", "Plan"], [[one.label, one.today, one.value] for one in report.plan.tiles])
    if districts := report.plan.compared_districts:
        _print_districts(districts)
    print()
    print_paragraphs([f"Engine: {report.plan.evaluation.engine}."])


def _print_result(result: Evaluation | Proposal, budget: float | None) -> None:
    """Print one plan's standards, rows and main figures, and for a proposal how it differs from today's plan."""
    evaluation = result.evaluation if isinstance(result, Proposal) else result
    instance, summary = evaluation.instance, evaluation.summary
    plan = plan_table(instance, evaluation.plan).assign(
        workload=[percent(share, 0) for share in evaluation.units["workload"]]
    )
    print(f"{instance.name}\n")
    print_table(*standards_table(evaluation, result.today if isinstance(result, Proposal) else None, in_full=False))
    print()
    print_table([name.replace("_", " ") for name in plan.columns], plan.head(_MOST_ROWS).to_numpy().tolist())
    if len(plan) > _MOST_ROWS:
        print(f"  and {len(plan) - _MOST_ROWS:,} more in plan.csv")
    print()
    allowed = "" if budget is None else f" of a budget of {amount(budget)}"
    size = f"{amount(summary['unit_hours'])} unit-hours, with at most {summary['max_on_duty']} on duty"
    print_facts(
        [
            ("Target", _verdict(evaluation, counted=evaluation is result)),
            ("Cost", f"{amount(summary['cost'])}{allowed}, for {size}"),
            *([("In money", _in_money(evaluation))] if instance.currency else []),
            ("Overtime", overtime_phrase(evaluation)),
            *_measures(evaluation, result.simulated if isinstance(result, Proposal) else None),
        ]
    )
    if isinstance(result, Proposal):
        _print_against_today(PlanReport(result), result.reasons)
    elif notes := list(filter(None, [close_call_sentence(evaluation), PlanReport(result).people_sentences])):
        print()
        print_paragraphs(notes)


def _in_money(evaluation: Evaluation) -> str:
    instance, cost = evaluation.instance, evaluation.summary["cost"]
    return f"{cost_phrase(instance, cost)}, or {yearly_amount(instance, cost)} a year"


def _print_districts(districts: DistrictComparison) -> None:
    """Print a table of the districts' gains and losses for each kind of call."""
    table, width = district_table(districts, in_full=False), len(COLUMNS)
    for k, kind in enumerate(table.kinds_of_call):
        print()
        print_table([kind, *COLUMNS], [[name, *cells[k * width : (k + 1) * width]] for name, *cells in table.rows])
    if not fits_the_first_page(districts):
        print("  These are the largest changes, and districts.csv has them all.")


def _print_against_today(report: PlanReport, reasons: Sequence[str]) -> None:
    districts = report.compared_districts
    if districts:
        _print_districts(districts)
    lines = [
        report.stopped_sentence,
        report.saving_headline and f"{report.saving_headline}.",
        report.change_sentence,
        report.people_sentences,
        " ".join(districts.sentences) if districts else "",
        report.todays_cost_sentence,
        report.unreached_sentences,
        breaks_note(report.instance, report.evaluation.plan) if report.other or not report.today else "",
        *reasons,
    ]
    if any(lines):
        print()
        print_paragraphs(filter(None, lines))


def _verdict(evaluation: Evaluation, counted: bool) -> str:
    """Say whether the plan meets the target, and with `counted`, in how many periods it misses.

    A search's misses are not counted, since its reasons list them, with those that only simulation shows.
    """
    met, short = evaluation.summary["meets_target"], int((~evaluation.periods["meets_target"]).sum())
    if not has_only_target(evaluation.instance):
        return f"{'met' if met else 'MISSED'}: the plan {standards_verdict(evaluation)}"
    missed = f"MISSED in {short} of {len(evaluation.periods)} periods" if short and counted else "MISSED"
    return f"{'met' if met else missed}: {target_phrase(evaluation.instance)}"


def _measures(evaluation: Evaluation, check: Evaluation | None) -> Iterable[tuple[str, str]]:
    """Yield a label and a text for each main measure. `check` is any simulation of the same plan."""
    summary, instance = evaluation.summary, evaluation.instance
    worst = f"Worst {word}" if (word := worst_period_noun(instance)) in ("hour", "district") else "Worst period"
    whose = f" of {lead_calls(instance)} within {instance.lead.response_minutes:g} minutes"
    yield "Service level", share_with_interval(summary, "service_level") + ("" if has_only_target(instance) else whose)
    has_a_worst = evaluation.lead_scores.values.size > 1
    if has_a_worst:
        yield worst, f"{share_with_interval(summary, 'worst_period_service_level')}, {worst_period_phrase(evaluation)}"
    if check and check is not evaluation:
        overall, lowest = (
            share_with_interval(check.summary, "service_level"),
            share_with_interval(check.summary, "worst_period_service_level"),
        )
        yield (
            "In simulation",
            f"{overall}; {worst.lower()} {lowest}, {worst_period_phrase(check)}" if has_a_worst else overall,
        )
    lost = f", and {percent(summary['p_lost'])} are lost" if summary["p_lost"] else ""
    label = "No unit to send" if instance.holds_units_back else "All units busy"
    yield label, f"for {percent(summary['p_wait'])} of calls{lost}"
    if summary["mean_response_minutes"] is not None:
        parts = f"wait {summary['mean_wait_minutes']:.1f}, drive {summary['mean_travel_minutes']:.1f}"
        tail = f"; 90% within {summary['response_p90_minutes']:.1f}" if "response_p90_minutes" in summary else ""
        yield "Mean response", f"{summary['mean_response_minutes']:.1f} minutes ({parts}){tail}"
    yield "Engine", engine_phrase(evaluation)


def print_paragraphs(paragraphs: Iterable[str]) -> None:
    print(*(textwrap.fill(text, 100) for text in paragraphs), sep="\n")


def print_facts(facts: Sequence[tuple[str, str]]) -> None:
    """Print labels and their texts in two columns."""
    width = max(len(label) for label, _ in facts) + 2
    for label, text in facts:
        print(textwrap.fill(label.ljust(width) + text, 100, subsequent_indent=" " * width))


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        print("  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
