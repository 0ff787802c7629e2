"""`shiftcube whatif` and its options."""

import tomllib
from typing import Annotated, Any

import typer

from .launching import run_request
from .options import (
    PRECISION,
    AddedShift,
    AddedUnitType,
    Engine,
    EngineName,
    InstanceName,
    Out,
    PlanFile,
    Precision,
    Seed,
)
from .requests import WhatIfRequest


def whatif(
    instance: InstanceName,
    close: Annotated[
        list[str] | None, typer.Option(metavar="BASE", help="Close a base and drop its units. Repeatable.")
    ] = None,
    move: Annotated[
        list[str] | None, typer.Option(metavar="BASE=SITE", help="Move a base's units to a site. Repeatable.")
    ] = None,
    add: Annotated[list[str] | None, typer.Option(metavar="SITE", help="Add a unit at a site. Repeatable.")] = None,
    shift: AddedShift = None,
    unit_type: AddedUnitType = None,
    demand: Annotated[
        float, typer.Option(metavar="FACTOR", help="Multiply every call rate, such as by 1.1 for 10% more calls.")
    ] = 1.0,
    changed_settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="SETTING=VALUE", help="Such as service.turnout_minutes=0.5. Repeatable."),
    ] = None,
    plan: PlanFile = None,
    engine: EngineName = Engine.AUTO,
    seed: Seed = 0,
    precision: Precision = PRECISION,
    out: Out = None,
) -> None:
    """Show what closing, moving or adding would do, or more calls, or another setting.

    A BASE is a name or a station's number. A SITE can also be LAT,LON.
    """
    moves = _pairs(move, "--move", "BASE=SITE, such as 7=12 or 7=37.76,-122.44")
    written = _pairs(changed_settings, "--set", "SETTING=VALUE, such as service.turnout_minutes=0.5")
    settings = {name: _value(text) for name, text in written.items()}
    # These two are what a batch calls --close and --demand.
    closed, scale = settings.pop("closed_sites", []), settings.pop("demand_scale", 1)
    if type(scale) not in (int, float):
        raise typer.BadParameter("demand_scale takes a number, such as 1.1.")
    request = WhatIfRequest(
        close=[*(close or ()), *map(str, closed if isinstance(closed, list) else [closed])],
        move=moves,
        add=add or [],
        shift=shift,
        unit_type=unit_type,
        demand=demand * scale,
        settings=settings,
        engine=engine.value,
        seed=seed,
        precision=precision,
    )
    run_request(request, instance, plan, out)


def _pairs(texts: list[str] | None, option: str, form: str) -> dict[str, str]:
    """Split each `A=B` of a repeated option into a key and a value. `form` shows the right form in an error."""
    pairs: dict[str, str] = {}
    for text in texts or ():
        left, _, right = (part.strip() for part in text.partition("="))
        if not (left and right):
            raise typer.BadParameter(f"{option} takes {form}.")
        if left in pairs:
            raise typer.BadParameter(f"{option} is given twice for {left!r}. Keep one.")
        pairs[left] = right
    return pairs


def _value(text: str) -> Any:
    """Parse a value as instance.toml would have it, except that plain text and times need no quotes."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
    return value if isinstance(value, bool | int | float | str | list | dict) else text
