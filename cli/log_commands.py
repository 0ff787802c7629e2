"""The two commands that read a call log, and their options."""

import math
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .errors import plain_errors
from .options import InstanceName, Out, PlanFile, Seed

if TYPE_CHECKING:
    from ..instances.importer import LogOptions


class ResponseClock(StrEnum):
    """When the clock of a response time starts."""

    DISPATCH = "dispatch"
    CALL = "call"


class Count(StrEnum):
    """What counts as a call, in a log that has a row for each unit sent."""

    DISPATCHES = "dispatches"
    INCIDENTS = "incidents"


class Cycle(StrEnum):
    """The length of time after which demand and the plan repeat."""

    DAY = "day"
    WEEK = "week"


class Dates(StrEnum):
    """The order of the day and the month in a log's dates."""

    MONTH_FIRST = "month-first"
    DAY_FIRST = "day-first"


class Decimal(StrEnum):
    """The decimal mark in a log's numbers."""

    POINT = "."
    COMMA = ","


def _column(holds: str) -> Any:
    """Declare an option that names a column of the log."""
    return typer.Option(metavar="COLUMN", help=f"The column of {holds}.")


def _finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("It must be a finite number.")
    return value


def _number(meaning: str, least: float, most: float = 10_000) -> Any:
    """Declare an option that takes a finite number within bounds."""
    return typer.Option(metavar="X", help=meaning, min=least, max=most, callback=_finite)


CallFiles = Annotated[
    list[Path],
    typer.Argument(
        metavar="CALLS...", help="Dispatch exports: CSV, .xlsx, GeoJSON or shapefiles, also in .zip or .gz."
    ),
]
Where = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN=A,B", help="Keep only such rows; != leaves them out, and * is any text. Repeatable."),
]
Counting = Annotated[
    Count | None, typer.Option(help="What counts as a call, where there is a row per unit sent. Default: dispatches.")
]
ClockStart = Annotated[ResponseClock | None, typer.Option(help="Where a response's clock starts. Default: dispatch.")]
MaxKm = Annotated[float | None, _number("Drop calls further than this from every base.", 0.01, 50_000)]
DateOrder = Annotated[Dates | None, typer.Option(help="How to read 03/04/2020, if the log does not show it.")]
TimeZone = Annotated[
    str | None, typer.Option(metavar="ZONE", help="Convert UTC stamps to this zone, such as Europe/Paris.")
]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="Of files that are not Unicode, such as cp1250.")]
DecimalMark = Annotated[Decimal | None, typer.Option(help="The decimal mark, if the files do not show it.")]
Since = Annotated[datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="Use no earlier day.")]
Until = Annotated[datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="Use no later day.")]
Crs = Annotated[str | None, typer.Option("--crs", metavar="CODE", help="The coordinate system, such as EPSG:2227.")]
Placeholders = Annotated[
    list[str] | None, typer.Option(metavar="LAT,LON", help="A point that stands for an unknown place. Repeatable.")
]
ZonesFile = Annotated[Path | None, typer.Option(metavar="FILE", help="The zones' centres, or their polygons.")]
ZoneName = Annotated[str | None, _column("names in the file of zones")]
Priority = Annotated[str | None, _column("priorities")]
UnitType = Annotated[str | None, _column("unit types")]
District = Annotated[str | None, _column("districts")]
Zone = Annotated[str | None, _column("zones, to use as atoms in place of a grid")]
Time = Annotated[str | None, _column("the time of the call")]
Date = Annotated[str | None, _column("dates, if that has only times of day")]
Lat = Annotated[str | None, _column("latitudes")]
Lon = Annotated[str | None, _column("longitudes")]
Location = Annotated[str | None, _column("(lat, lon) pairs")]
Incident = Annotated[str | None, _column("incident numbers")]
Unit = Annotated[str | None, _column("the units' names")]
Dispatch = Annotated[str | None, _column("when the unit was sent")]
Enroute = Annotated[str | None, _column("when it set off")]
Arrival = Annotated[str | None, _column("when it reached the scene, or of response times")]
Available = Annotated[str | None, _column("when it was free again")]


def import_log(
    calls: CallFiles,
    bases: Annotated[Path, typer.Option(metavar="FILE", help="The stations, with names and coordinates.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder for the instance.")],
    plan: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Today's plan. Default: inferred from the log.")
    ] = None,
    confirm_plan: Annotated[
        bool, typer.Option("--confirm-plan", help="The plan is the one that you run, even if an import guessed it.")
    ] = False,
    name: Annotated[
        str | None, typer.Option("--name", metavar="TEXT", help="The service's name, for reports. Default: the log's.")
    ] = None,
    where: Where = None,
    priority: Priority = None,
    priority_order: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="Most urgent first. Default: by their logged responses.")
    ] = None,
    unit_type: UnitType = None,
    district: District = None,
    match_today: Annotated[
        bool, typer.Option("--match-today", help="Set the standards that today's plan just meets.")
    ] = False,
    response_minutes: Annotated[float | None, _number("The target's response time. Default: 10.", 0.01)] = None,
    service_level: Annotated[float | None, _number("The target's share of calls. Default: 0.9.", 0, 1)] = None,
    clock: ClockStart = None,
    count: Counting = None,
    cycle: Annotated[
        Cycle | None, typer.Option(help="Give rates by hour of the day (the default), or of the week.")
    ] = None,
    grid_km: Annotated[
        float | None, _number("The side of an atom. Default: fine enough for the data and the target.", 0.01)
    ] = None,
    zone: Zone = None,
    max_km: MaxKm = None,
    travel: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Mean drives from each base to each zone.")
    ] = None,
    roads: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An OpenStreetMap extract, PBF or XML, to drive on.")
    ] = None,
    road_factor: Annotated[
        float | None, _number("Multiplies the minutes on those roads. Default: from the log, or 1.", 0.001, 100)
    ] = None,
    minutes_per_km: Annotated[
        float | None, _number("Minutes for each straight-line km. Default: from the log, or 1.4.", 0.001, 1000)
    ] = None,
    fixed_minutes: Annotated[
        float | None, _number("Minutes added to every drive. Default: from the log, or 2.1.", 0)
    ] = None,
    on_scene_minutes: Annotated[
        float | None, _number("Mean busy time apart from the drive. Default: from the log, or 45.", 0.01)
    ] = None,
    on_scene_cv: Annotated[
        float | None, _number("Its coefficient of variation. Default: from the log, or 1.", 0.01, 5)
    ] = None,
    turnout_minutes: Annotated[float | None, _number("Default: from the log, or 1.", 0)] = None,
    since: Since = None,
    until: Until = None,
    crs: Crs = None,
    placeholder: Placeholders = None,
    zones: ZonesFile = None,
    zone_name: ZoneName = None,
    dates: DateOrder = None,
    timezone: TimeZone = None,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    time: Time = None,
    date: Date = None,
    lat: Lat = None,
    lon: Lon = None,
    location: Location = None,
    incident: Incident = None,
    unit: Unit = None,
    dispatch: Dispatch = None,
    enroute: Enroute = None,
    arrival: Arrival = None,
    available: Available = None,
    base_name: Annotated[str | None, _column("names in the list of stations")] = None,
) -> None:
    """Learn an instance and today's plan from a call log and a list of stations, and check them against it.

    Columns are recognised by their names and their cells. A column option overrides that, with a heading or a number
    from 1, and the value `none` leaves it out. If --plan is in an earlier import's folder, that import's options are
    kept, unless you give them again.
    """
    given = dict(locals())
    with plain_errors():
        from ..instances.importer import Request
        from .importing import run_import

        request = Request(
            log=_log_options(given),
            bases=bases,
            base_name=base_name,
            name=name,
            plan=plan,
            confirm_plan=confirm_plan,
            priority_order=tuple(word.strip() for word in priority_order.split(",")) if priority_order else (),
            match_today=match_today,
            cycle=cycle.value if cycle else None,
            grid_km=grid_km,
            travel=travel,
            roads=roads,
            road_factor=road_factor,
            minutes_per_km=minutes_per_km,
            fixed_minutes=fixed_minutes,
            on_scene_minutes=on_scene_minutes,
            on_scene_cv=on_scene_cv,
            turnout_minutes=turnout_minutes,
            response_minutes=response_minutes,
            service_level=service_level,
        )
        run_import(request, out)


def backtest(
    instance: InstanceName,
    calls: CallFiles,
    plan: PlanFile = None,
    out: Out = None,
    remember: Annotated[
        bool, typer.Option("--remember", help="Make this the check that the instance's answers carry.")
    ] = False,
    seed: Seed = 0,
    where: Where = None,
    priority: Priority = None,
    unit_type: UnitType = None,
    district: District = None,
    clock: ClockStart = None,
    count: Counting = None,
    zone: Zone = None,
    max_km: Annotated[
        float | None, _number("A call further than this from every atom is left out.", 0.01, 50_000)
    ] = None,
    since: Since = None,
    until: Until = None,
    crs: Crs = None,
    placeholder: Placeholders = None,
    zones: ZonesFile = None,
    zone_name: ZoneName = None,
    dates: DateOrder = None,
    timezone: TimeZone = None,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    time: Time = None,
    date: Date = None,
    lat: Lat = None,
    lon: Lon = None,
    location: Location = None,
    incident: Incident = None,
    unit: Unit = None,
    dispatch: Dispatch = None,
    enroute: Enroute = None,
    arrival: Arrival = None,
    available: Available = None,
) -> None:
    """Play a log's own calls against a plan, and show where the model is off.

    Columns, --where, --count, --clock, --timezone and --crs default to those of the instance's own import. The value
    `none` overrides one.
    """
    given = dict(locals())
    with plain_errors():
        from .backtesting import run_backtest

        run_backtest(instance, plan, _log_options(given), seed, out, remember)


def _log_options(given: dict[str, Any]) -> "LogOptions":
    """Build the options for reading a log from either command's arguments, which are given by name."""
    from ..instances.files import known_encoding
    from ..instances.importer import ROLES, LogOptions
    from ..model import ShiftcubeError

    try:
        known_encoding(given["encoding"] or "utf-8")
    except ValueError as error:
        raise ShiftcubeError(f"--encoding {given['encoding']}: {error}.") from None
    chosen = {name: given[name] and given[name].value for name in ("count", "clock", "dates", "decimal")}
    return LogOptions(
        files=tuple(given["calls"]),
        columns={role: given[role] for role in ROLES if given[role]},
        where=tuple(given["where"] or ()),
        max_km=given["max_km"],
        timezone=given["timezone"],
        encoding=given["encoding"],
        since=given["since"] and given["since"].date(),
        until=given["until"] and given["until"].date(),
        crs=given["crs"],
        placeholders=tuple(map(_point, given["placeholder"] or ())),
        zones=given["zones"],
        zone_name=given["zone_name"],
        **chosen,
    )


def _point(text: str) -> tuple[float, float]:
    try:
        lat, lon = map(float, text.split(","))
    except ValueError:
        raise typer.BadParameter("--placeholder takes a latitude and a longitude, such as 40.04,-100.05.") from None
    return lat, lon
