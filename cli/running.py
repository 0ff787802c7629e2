"""Run one command on one instance: read, compute, write, and say what came of it."""

import itertools
import re
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..instances.folder import find_instance, fingerprints, input_files
from ..instances.loading import load_inputs
from ..model import Evaluation, Instance, Plan, ShiftcubeError, evaluate
from ..model.validation import validate
from ..model.warmup import engines_are_compiled
from ..optimize import Proposal, locate, propose
from ..optimize.proposal import DEFAULT_SECONDS
from ..optimize.warmup import is_compiled
from ..results.validation import residual_rows, write_validation
from ..results.writing import check_destination, write_result
from .progress import search_progress, stop_on_interrupt, working
from .status import DONE, TARGET_MISSED
from .summary import print_result, print_table

_WRITING_SECONDS = 1.0


def run_command(
    command: str, source: str, plan_files: Sequence[Path], out: Path | None, options: dict[str, Any], started: float
) -> int:
    folder = find_instance(source)
    instance, plans = load_inputs(folder, plan_files)
    plan = plans[0] if plans else instance.plan
    if plan is None and command != "optimize":
        raise ShiftcubeError(
            f"{source} has no plan.csv. Give a plan with --plan FILE; `shiftcube optimize` proposes one."
        )
    inputs = input_files(folder)
    out = out or new_run_folder(folder.resolve().name, command)
    check_destination(out, [*inputs, *plan_files])
    record = {
        "command": command,
        "instance": source,
        "plans": [str(path) for path in plan_files],
        "options": dict(options),
        "input_sha256": fingerprints(inputs),
        "plan_sha256": [digest for path in plan_files for digest in fingerprints([path]).values()],
    }
    if command == "validate":
        with working("Simulating", engines_are_compiled()):
            validation = validate(instance, plan, **options)
        print_table(
            ["measure", validation.model.engine, "simulated", "residual", "beyond the noise"], residual_rows(validation)
        )
        write_validation(validation, out, record)
        print(f"\nFiles are in {out}")
        return DONE
    detail = options.pop("detail", False)
    result: Evaluation | Proposal
    if command == "evaluate":
        with working("Evaluating", engines_are_compiled(options["engine"])):
            result = evaluate(instance, plan, **options)
    else:
        result = _search(command, instance, plan, options, started)
    print_result(result, options)
    with working("Writing", True):
        write_result(result, out, detail=detail, run=record)
    print(f"\nFiles are in {out}")
    return TARGET_MISSED if isinstance(result, Proposal) and result.reasons else DONE


def _search(command: str, instance: Instance, plan: Plan | None, options: dict[str, Any], started: float) -> Proposal:
    seconds = DEFAULT_SECONDS if options["seconds"] is None and options["iterations"] is None else options["seconds"]
    if seconds is not None and seconds > 0:  # starting up and writing count too
        seconds = max(seconds / 2, seconds - (time.monotonic() - started) - _WRITING_SECONDS)
    with stop_on_interrupt() as stop, search_progress(is_compiled()) as show:
        settings: dict[str, Any] = options | {"seconds": seconds, "on_progress": show, "stop": stop}
        return propose(instance, plan, **settings) if command == "optimize" else locate(instance, plan, **settings)


def new_run_folder(name: str, command: str) -> Path:
    stem = f"{time.strftime('%Y%m%d-%H%M%S')}-{re.sub(r'[^A-Za-z0-9_-]+', '-', name)[:40]}-{command}"
    names = (Path("runs", stem if number == 1 else f"{stem}-{number}") for number in itertools.count(1))
    return next(path for path in names if not path.exists())
