"""How far the exact model is from simulation: python benchmarks/model_error.py [FOLDER FOR PICTURES]"""

import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from shiftcube.instances import load_instance, load_plan
from shiftcube.model import Instance, Plan, evaluate
from shiftcube.results import write_result
from shiftcube.results.reports.validation import residual_rows
from shiftcube.studies import validate

ROOT = Path(__file__).parents[1]


def with_service(instance: Instance, **changes: object) -> Instance:
    return replace(instance, service=instance.service.model_copy(update=changes))


def row(label: str, instance: Instance, plan: Plan | None) -> None:
    exact, found = evaluate(instance, plan, "exact"), evaluate(instance, plan, "simulate", precision=0.003)
    keys = ("service_level", "worst_period_service_level", "p_wait", "mean_wait_minutes", "mean_travel_minutes")
    gaps = 100 * (exact.periods.service_level - found.periods.service_level)
    pairs = " | ".join(f"{exact.summary[key]:.3f}, {found.summary[key]:.3f}" for key in keys)
    print(f"| {label} | {pairs} | {gaps.min():+.1f} to {gaps.max():+.1f} |", flush=True)


five, west = load_instance("five-atoms"), load_instance("sf-west")
west_plan = load_plan(ROOT / "results/examples/sf-west/plan.csv", west)
for name, instance, plan in (("five-atoms", five, five.plan), ("sf-west", west, west_plan)):
    for cv in (1, 0.5, 0.25):
        row(f"{name} | {cv}", with_service(instance, on_scene_distribution="gamma", on_scene_cv=cv), plan)
    rested = Plan(tuple(replace(unit, breaks=((180 + 30 * (k % 4), 30),)) for k, unit in enumerate(plan)))
    row(f"{name} | breaks alone", with_service(instance, travel_in_service=False), rested)
row("overloaded | queued calls' drives", load_instance(ROOT / "tests/data/reference/overloaded"), None)

study = validate(five, None, "exact", precision=0.002)
print(*(f"| {' | '.join(cells[:4])} |" for cells in residual_rows(study)), sep="\n")
if sys.argv[1:]:
    from playwright.sync_api import sync_playwright

    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        write_result(study, Path(scratch, "out"))
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(
            viewport={"width": 860, "height": 800}
        )
        page.goto(Path(scratch, "out/report.html").as_uri())
        for measure in ("mean_wait_minutes", "mean_travel_minutes", "service_rate", "workload"):
            page.locator(f"#{measure}").screenshot(path=Path(sys.argv[1], f"{measure}.png"))
