"""The commands and their options. Heavy imports wait until a command runs, so that --help is quick."""

import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from .status import BAD_INPUT

_STARTED = time.monotonic()

app = typer.Typer(
    help="Which shifts to run and where to base each unit, for ambulance, fire and police planners.",
    epilog="Try: shiftcube optimize sf-west",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


class Engine(StrEnum):
    AUTO = "auto"
    EXACT = "exact"
    APPROX = "approx"
    SIMULATE = "simulate"


class Model(StrEnum):
    AUTO = "auto"
    EXACT = "exact"
    APPROX = "approx"


class Objective(StrEnum):
    SERVICE_LEVEL = "service-level"
    TRAVEL = "travel"


InstanceName = Annotated[
    str, typer.Argument(metavar="INSTANCE", help="A folder, or an example: five-atoms, sf-west, san-francisco.")
]
PlanFile = Annotated[Path | None, typer.Option(metavar="FILE", help="A plan. Default: the instance's plan.csv.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The result folder. Default: a new one under runs/.")]
Seconds = Annotated[
    float | None, typer.Option(metavar="S", help="Stop after this long. Default: 60, or no limit with --iterations.")
]
Iterations = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, help="Stop after this many moves. With a seed, the run repeats exactly."),
]
Seed = Annotated[int, typer.Option(metavar="N", min=0, help="Seed of the random numbers.")]
EngineName = Annotated[Engine, typer.Option(help="auto is exact where that is affordable, and otherwise approx.")]
Precision = Annotated[
    float, typer.Option(metavar="P", help="Simulate until each period's service level is known to this.")
]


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
    precision: Precision = 0.003,
    detail: Annotated[bool, typer.Option("--detail", help="Also write each table by period and over time.")] = False,
    out: Out = None,
) -> None:
    """Give a plan's service levels, waits, workloads and travel times."""
    _run("evaluate", instance, plan, out, engine=engine.value, seed=seed, precision=precision, detail=detail)


@app.command()
def optimize(
    instance: InstanceName,
    budget: Annotated[
        float | None, typer.Option(metavar="COST", help="Seek the best service level within this cost.")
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
    verify: Annotated[bool, typer.Option(help="Make the target hold in simulation too.")] = True,
    out: Out = None,
) -> None:
    """Propose the cheapest shifts and bases that meet the target."""
    if frontier or levels:
        if budget is not None:
            raise typer.BadParameter("--frontier finds the cost of each level, so it cannot take a --budget.")
        try:
            wanted = [float(level) for level in levels.split(",")] if levels else None
        except ValueError:
            raise typer.BadParameter("--levels takes numbers with commas between, such as 0.8,0.9,0.95.") from None
        _run(
            "frontier",
            instance,
            plan,
            out,
            levels=wanted,
            verify=verify,
            seconds=seconds,
            iterations=iterations,
            seed=seed,
        )
    _run(
        "optimize", instance, plan, out, budget=budget, verify=verify, seconds=seconds, iterations=iterations, seed=seed
    )


@app.command()
def locate(
    instance: InstanceName,
    plan: PlanFile = None,
    objective: Annotated[Objective, typer.Option(help="What to improve.")] = Objective.SERVICE_LEVEL,
    seconds: Seconds = None,
    iterations: Iterations = None,
    seed: Seed = 0,
    out: Out = None,
) -> None:
    """Keep a plan's shifts and move its units to better bases."""
    _run("locate", instance, plan, out, objective=objective.value, seconds=seconds, iterations=iterations, seed=seed)


@app.command()
def validate(
    instance: InstanceName,
    plan: PlanFile = None,
    engine: Annotated[Model, typer.Option(help="The engine to test.")] = Model.AUTO,
    seed: Seed = 0,
    precision: Precision = 0.003,
    out: Out = None,
) -> None:
    """Set the model beside a simulation of the same plan, with curves and residuals."""
    _run("validate", instance, plan, out, engine=engine.value, seed=seed, precision=precision)


@app.command()
def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    example: Annotated[str, typer.Option(metavar="NAME", help="five-atoms, sf-west or san-francisco.")] = "five-atoms",
) -> None:
    """Start an instance of your own from a working example."""
    with _plain_errors():
        from .starting import copy_example

        copy_example(example, folder)


def _run(command: str, instance: str, plan: Path | None, out: Path | None, **options: object) -> None:
    with _plain_errors():
        from .running import run_command

        raise typer.Exit(run_command(command, instance, [plan] if plan else [], out, options, _STARTED))


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Show what the user can put right as plain lines, with no traceback."""
    from ..instances.problems import InputNotice
    from ..model import ShiftcubeError

    with warnings.catch_warnings():
        usual = warnings.showwarning
        warnings.showwarning = lambda message, kind, *rest, **named: (
            print(f"Note: {message}", file=sys.stderr) if kind is InputNotice else usual(message, kind, *rest, **named)
        )
        try:
            yield
        except ShiftcubeError as error:
            lines = str(error).splitlines()
            heading = [f"Error: the input has {len(lines)} problems."] if len(lines) > 1 else []
            print(
                *heading, *(f"  {line}" if heading else f"Error: {line}" for line in lines), sep="\n", file=sys.stderr
            )
            raise typer.Exit(BAD_INPUT) from None


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name that the terminal cannot show must not end the run
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="shiftcube")
