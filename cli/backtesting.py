"""The work of `shiftcube backtest`. Its options are in `log_commands.py`."""

from pathlib import Path

from ..instances.folder import EXAMPLES, HISTORY_FILE, find_instance, fingerprints
from ..instances.importer import LogOptions
from ..instances.loading import files_of, load_inputs
from ..instances.readers.history import history_text
from ..model import ShiftcubeError
from ..results import write_result
from ..results.files.atomic import replace_file
from ..results.files.result_folder import check_destination
from ..results.reports.backtest import checked_history
from ..studies.backtesting import backtest_log
from .progress import announcing_compiles, working
from .running import new_run_folder
from .summary import print_outcome


@announcing_compiles()
def run_backtest(
    source: str, plan_file: Path | None, options: LogOptions, seed: int, out: Path | None, remember: bool
) -> None:
    """Backtest an instance, print the summary and write the result. `remember` also stores the check with it."""
    folder = find_instance(source)
    if remember and folder.is_relative_to(EXAMPLES):
        raise ShiftcubeError(
            f"--remember cannot change a bundled example. Copy it first: shiftcube new DIR --example {source}"
        )
    if plan_file and plan_file.is_dir():
        plan_file = plan_file / "plan.csv"
    plan_files = [plan_file] if plan_file else []
    instance, plans = load_inputs(folder, plan_files, plans_are_starts=False)
    if not plans and not instance.plan:
        raise ShiftcubeError(f"{source} has no plan.csv. Give the plan that was run with --plan FILE.")
    out, inputs = out or new_run_folder(folder.resolve().name, "backtest"), files_of(instance, folder)
    check_destination(out, [*inputs, *plan_files, *options.files])
    with working("Playing the log"):
        found = backtest_log(instance, plans[0] if plans else None, options, seed)
    print_outcome(found, None)
    record = {
        "command": "backtest",
        "instance": source,
        "calls": [str(path) for path in options.files],
        "plans": [str(path) for path in plan_files],
        "options": found.history.log.model_dump() | {"seed": seed},
        "input_sha256": fingerprints(inputs),
        "plan_sha256": list(fingerprints(plan_files).values()),
    }
    write_result(found, out, run=record)
    print(f"\nFiles are in {out}. Open report.html there.")
    if remember:
        replace_file(folder / HISTORY_FILE, history_text(checked_history(found)))
        print(f"Answers from {source} now carry this check.")
