"""The commands and their options. Heavy imports wait until a command runs, so that --help is quick."""

import atexit
import gc
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from .errors import plain_errors
from .launching import run_request
from .log_commands import backtest, import_log
from .options import (
    PRECISION,
    AddedShift,
    AddedUnitType,
    AnalyticEngine,
    Engine,
    EngineName,
    InstanceName,
    Iterations,
    LocateObjective,
    Out,
    PlanFile,
    Precision,
    Seconds,
    Seed,
)
from .requests import (
    BestChangesRequest,
    CompareRequest,
    EvaluateRequest,
    FrontierRequest,
    LocateRequest,
    OptimizeRequest,
    Request,
    SitesRequest,
    StaffRequest,
    ValidateRequest,
)
from .what_if_command import whatif

app = typer.Typer(
    help="Which shifts to run and where to base each unit, for ambulance, fire and police planners.",
    epilog="Try: shiftcube optimize sf-west",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"shiftcube {version('shiftcube')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Holds the options that belong to no command."""


@app.command()
def evaluate(
    instance: InstanceName,
    plan: PlanFile = None,
    engine: EngineName = Engine.AUTO,
    seed: Seed = 0,
    precision: Precision = PRECISION,
    detail: Annotated[bool, typer.Option("--detail", help="Also write each table by period and over time.")] = False,
    out: Out = None,
) -> None:
    """Give a plan's service levels, waits, workloads and travel times."""
    run_request(
        EvaluateRequest(engine=engine.value, seed=seed, precision=precision, detail=detail), instance, plan, out
    )


@app.command()
def optimize(
    instance: InstanceName,
    budget: Annotated[
        float | None, typer.Option(metavar="COST", help="Seek the best service level within this cost.")
    ] = None,
    people: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Seek the best service level that so many people can staff.")
    ] = None,
    max_changes: Annotated[
        str | None,
        typer.Option(
            metavar="K",
            help="Drop at most K of today's rows, and bring in at most K. A list, as in 1,3,10, gives a plan each.",
        ),
    ] = None,
    plan: PlanFile = None,
    seconds: Seconds = None,
    iterations: Iterations = None,
    seed: Seed = 0,
    frontier: Annotated[
        bool, typer.Option("--frontier", help="Give the cost of each of several service levels.")
    ] = False,
    levels: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="The frontier's levels, such as 0.8,0.9,0.95.")
    ] = None,
    verify: Annotated[bool, typer.Option(help="Make the standards hold in simulation too.")] = True,
    out: Out = None,
) -> None:
    """Propose the cheapest shifts and bases that meet every standard."""
    request: Request
    numbers = _numbers_of_changes(max_changes)
    most_changes = numbers[0] if numbers else None
    if people is not None and (len(numbers) > 1 or frontier or levels):
        raise typer.BadParameter("--people gives one plan, so it cannot go with --frontier or a list of --max-changes.")
    if len(numbers) > 1:
        if frontier or levels:
            raise typer.BadParameter("--frontier takes one number for --max-changes, and not a list.")
        request = BestChangesRequest(
            budget=budget, max_changes=numbers, verify=verify, seconds=seconds, iterations=iterations, seed=seed
        )
    elif not frontier and not levels:
        request = OptimizeRequest(
            budget=budget,
            people=people,
            max_changes=most_changes,
            verify=verify,
            seconds=seconds,
            iterations=iterations,
            seed=seed,
        )
    elif budget is not None:
        raise typer.BadParameter("--frontier finds the cost of each level, so it cannot take a --budget.")
    else:
        request = FrontierRequest(
            levels=_levels(levels),
            max_changes=most_changes,
            verify=verify,
            seconds=seconds,
            iterations=iterations,
            seed=seed,
        )
    run_request(request, instance, plan, out)


def _numbers_of_changes(text: str | None) -> list[int]:
    """Parse --max-changes into distinct numbers in ascending order."""
    try:
        numbers = sorted({int(number) for number in text.split(",")}) if text is not None else []
    except ValueError:
        numbers = [-1]
    if numbers and numbers[0] < 0:
        raise typer.BadParameter("--max-changes takes a whole number from 0, or several, such as 1,3,10.")
    return numbers


def _levels(text: str | None) -> list[float] | None:
    try:
        return [float(level) for level in text.split(",")] if text else None
    except ValueError:
        raise typer.BadParameter("--levels takes numbers with commas between, such as 0.8,0.9,0.95.") from None


@app.command()
def locate(
    instance: InstanceName,
    plan: PlanFile = None,
    objective: Annotated[LocateObjective, typer.Option(help="What to improve.")] = LocateObjective.SERVICE_LEVEL,
    seconds: Seconds = None,
    iterations: Iterations = None,
    seed: Seed = 0,
    out: Out = None,
) -> None:
    """Keep a plan's shifts and move its units to better bases."""
    request = LocateRequest(objective=objective.value, seconds=seconds, iterations=iterations, seed=seed)
    run_request(request, instance, plan, out)


@app.command()
def sites(
    instance: InstanceName,
    plan: PlanFile = None,
    site: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A site for the shortlist. Repeat it for each.")
    ] = None,
    shift: AddedShift = None,
    unit_type: AddedUnitType = None,
    replace: Annotated[bool, typer.Option("--replace/--hold", help="Re-place the other units, or hold them.")] = False,
    new_ground: Annotated[
        bool, typer.Option("--new-ground", help="Also screen points across the area for the added unit.")
    ] = False,
    engine: EngineName = Engine.AUTO,
    seed: Seed = 0,
    out: Out = None,
) -> None:
    """Rank adding a unit at each site, closing each base, and moving it."""
    shortlist = list(dict.fromkeys(site or ()))
    request = SitesRequest(
        shortlist=shortlist,
        shift=shift,
        unit_type=unit_type,
        replace_others=replace,
        new_ground=new_ground or None,
        engine=engine.value,
        seed=seed,
    )
    run_request(request, instance, plan, out)


@app.command()
def compare(
    instance: InstanceName,
    plans: Annotated[
        list[Path],
        typer.Argument(metavar="PLAN PLAN...", help="Plan files or result folders. The first is the yardstick."),
    ],
    engine: EngineName = Engine.AUTO,
    seed: Seed = 0,
    precision: Precision = PRECISION,
    out: Out = None,
) -> None:
    """Set plans side by side on the same measures."""
    if len(plans) < 2:
        raise typer.BadParameter("Give at least two plans.")
    run_request(CompareRequest(engine=engine.value, seed=seed, precision=precision), instance, plans, out)


@app.command()
def staff(
    instance: InstanceName,
    plan: PlanFile = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", help="Give the best rotas found after this long. Default: 60.")
    ] = None,
    out: Out = None,
) -> None:
    """Turn a plan into rotas, crews, people and a yearly cost."""
    run_request(StaffRequest(seconds=seconds), instance, plan, out)


app.command()(whatif)
app.command("import")(import_log)
app.command()(backtest)


@app.command()
def batch(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A batch file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The batch's folder. The same command resumes in it.")],
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Runs at once. Default: one for each core.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A trusted Dask scheduler to use.")] = None,
    deadline: Annotated[str | None, typer.Option(metavar="WHEN", help="Finish by 07:00, say, or within 10h.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check and list the runs, and start none.")] = False,
) -> None:
    """Do many runs overnight, on this machine or a cluster."""
    with plain_errors():
        from .batch.command import run_batch

        raise typer.Exit(run_batch(file, out, workers, scheduler, deadline, dry_run))


@app.command()
def status(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A batch's folder.")]) -> None:
    """Show how a batch is getting on."""
    with plain_errors():
        from .batch.display import print_status

        raise typer.Exit(print_status(folder))


@app.command()
def validate(
    instance: InstanceName,
    plan: PlanFile = None,
    engine: Annotated[AnalyticEngine, typer.Option(help="The engine to test.")] = AnalyticEngine.AUTO,
    seed: Seed = 0,
    precision: Precision = PRECISION,
    out: Out = None,
) -> None:
    """Set the model beside a simulation of the same plan, with curves and residuals."""
    run_request(ValidateRequest(engine=engine.value, seed=seed, precision=precision), instance, plan, out)


@app.command()
def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    example: Annotated[
        str, typer.Option(metavar="NAME", help="five-atoms, fire-town, sf-west, san-francisco or san-francisco-tiers.")
    ] = "five-atoms",
) -> None:
    """Start an instance of your own from a working example."""
    with plain_errors():
        from .new import copy_example

        copy_example(example, folder)


def main() -> None:
    """Run the `shiftcube` command."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name that the terminal cannot show must not end the run
            stream.reconfigure(errors="backslashreplace")
    if os.environ.pop("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        print("Note: NUMBA_DISABLE_JIT is set, but shiftcube cannot run uncompiled, so it is ignored.", file=sys.stderr)
    gc.set_threshold(100_000)  # importing and compiling make millions of objects, and little garbage
    atexit.register(gc.freeze)  # nor is there any point in collecting on the way out
    app(prog_name="shiftcube")
