"""Run one command on one instance: read, compute, say what came of it, and write."""

import itertools
import re
import time
from collections.abc import Sequence
from pathlib import Path

from ..instances.folder import find_instance
from ..results.files.result_folder import check_destination
from ..results.outcomes import Outcome
from .interrupts import stopping_search_on_ctrl_c
from .jobs import Job, JobMonitor, compute, prepare, status_of, write
from .progress import announcing_compiles, search_progress, working
from .requests import BestChangesRequest, OptimizeRequest, Request, SearchRequest, SitesRequest, StaffRequest
from .summary import print_outcome


@announcing_compiles()
def run_command(request: Request, source: str, plan_files: Sequence[Path], out: Path | None, started: float) -> int:
    """Carry out a request, and return the exit status. `started` is the monotonic time at which the program began."""
    folder = find_instance(source)
    job = prepare(request, source, folder, plan_files)
    out = out or new_run_folder(folder.resolve().name, request.command)
    check_destination(out, job.inputs)
    if isinstance(request, SearchRequest):
        with (
            stopping_search_on_ctrl_c() as stopper
        ):  # through the writing too, so that Ctrl-C does not lose a finished search
            with search_progress("Building a first plan") as show:
                outcome = compute(job, JobMonitor(stopper.following(show), stopper.asked, started))
            stopper.has_plan = True
            return _finish(job, outcome, out)
    if isinstance(request, SitesRequest):
        with search_progress("Trying each option") as show:
            outcome = compute(job, JobMonitor(show))
    else:
        with working("Building rotas" if isinstance(request, StaffRequest) else "Evaluating"):
            outcome = compute(job)
    return _finish(job, outcome, out)


def _finish(job: Job, outcome: Outcome, out: Path) -> int:
    """Print the summary, write the result and return the exit status."""
    print_outcome(
        outcome, job.request.budget if isinstance(job.request, OptimizeRequest | BestChangesRequest) else None
    )
    with working("Writing"):
        write(job, outcome, out)
    print(f"\nFiles are in {out}. Open report.html there.")
    return status_of(outcome)


def new_run_folder(name: str, command: str) -> Path:
    """Return an unused path under runs/, named for the time, the instance and the command."""
    stem = f"{time.strftime('%Y%m%d-%H%M%S')}-{re.sub(r'[^A-Za-z0-9_-]+', '-', name)[:40]}-{command}"
    names = (Path("runs", stem if number == 1 else f"{stem}-{number}") for number in itertools.count(1))
    return next(path for path in names if not path.exists())
