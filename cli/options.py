"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

PRECISION = 0.003  # the simulator's own default, which --help could not import quickly


class Engine(StrEnum):
    """The choices of --engine."""

    AUTO = "auto"
    EXACT = "exact"
    APPROX = "approx"
    SIMULATE = "simulate"


class AnalyticEngine(StrEnum):
    """The engines that `validate` can test against the simulator."""

    AUTO = "auto"
    EXACT = "exact"
    APPROX = "approx"


class LocateObjective(StrEnum):
    """What `locate` can improve."""

    SERVICE_LEVEL = "service-level"
    TRAVEL = "travel"


InstanceName = Annotated[
    str,
    typer.Argument(
        metavar="INSTANCE",
        help="A folder, or an example: five-atoms, fire-town, sf-west, san-francisco, san-francisco-tiers.",
    ),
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
EngineName = Annotated[
    Engine, typer.Option(help="auto is exact where it can be, approx for a large fleet, and else simulate.")
]
Precision = Annotated[
    float, typer.Option(metavar="P", help="Simulate until each period's service level is known to this.")
]
AddedShift = Annotated[
    str | None, typer.Option(metavar="HOURS", help="An added unit's hours, such as 08:00-20:00. Default: always on.")
]
AddedUnitType = Annotated[str | None, typer.Option(metavar="NAME", help="An added unit's type. Default: the first.")]
