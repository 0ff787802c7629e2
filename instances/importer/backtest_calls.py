"""Read a log in the terms of an existing instance, for a backtest."""

from dataclasses import dataclass, replace

import numpy as np

from ...model.arrays import Bools, Ints
from ...model.inputs.history import LogSettings
from ...model.inputs.instance import Instance
from ..files import InputError, Problems, listed, notice, quoted
from .log import Calls, LogOptions, ParsedLog, nearest, read_calls

_REACH_KM, _REACH_IN_SPACINGS = 3.0, 4.0  # a call further than both from every atom is outside the area
_MAX_OUTSIDE = 0.5  # a log with over this share of its calls outside the area is from another place


@dataclass(frozen=True)
class BacktestCalls:
    """A log's calls, each with its atom and priority in an instance, and the settings with which it was read."""

    calls: Calls
    atom: Ints  # these two are -1 where the log does not say
    priority: Ints
    settings: LogSettings


def read_backtest_calls(instance: Instance, options: LogOptions) -> BacktestCalls:
    """Read a log for an instance. An option that is not given is taken from the import that made the instance."""
    earlier = instance.history.log if instance.history else LogSettings()
    options = replace(
        options,
        count=options.count or earlier.count,
        clock=options.clock or earlier.clock,
        timezone=options.timezone or earlier.timezone,
        crs=options.crs or earlier.crs,
        earlier_columns=earlier.columns,
        earlier_where=tuple(earlier.where),
    )
    parsed_log = read_calls(options, instance.atoms, False, True, Problems())
    for warning in parsed_log.warnings:
        notice(f"{options.name}: {warning}")
    calls = parsed_log.calls
    if not np.isfinite(calls.response).any():
        remedy = "Name their column with --arrival."
        raise InputError([f"{options.name}: there are no arrival times, so nothing can be checked. {remedy}"])
    priority, (atom, inside) = _priorities(instance, parsed_log, options), _atoms(instance, calls, options)
    return BacktestCalls(calls.take(inside), atom[inside], priority[inside], settings_of(parsed_log, options))


def settings_of(parsed_log: ParsedLog, options: LogOptions) -> LogSettings:
    """Return how a log was read, so that a later log can be read in the same way."""
    named = options.earlier_columns | options.columns
    columns = {
        role: heading for role, heading in named.items() if role in parsed_log.headings or role in options.columns
    }
    stated = {"columns": columns, "where": parsed_log.where, "timezone": options.time_zone, "crs": options.crs}
    return LogSettings.model_validate(stated | {"count": options.count, "clock": options.clock or "dispatch"})


def _priorities(instance: Instance, parsed_log: ParsedLog, options: LogOptions) -> Ints:
    """Return each call's priority in the instance, or -1. Raises `InputError` for one that the instance lacks."""
    names, logged = [priority.name for priority in instance.listed_priorities], parsed_log.calls.label("priority")
    logged = logged.spelt_as(names)
    if "priority" not in parsed_log.headings:
        if len(names) > 1:
            notice(
                "No column of priorities is named, so each call is given one at random, and only all calls together "
                "are checked. Name it with --priority."
            )
        return np.full(len(parsed_log.calls), -1 if len(names) > 1 else 0)
    heading = parsed_log.headings["priority"]
    if unknown := [name for name in logged.present if name not in names]:
        where = f"{options.name}, column {heading}: the log has priorities that the instance lacks: {listed(unknown)}."
        leaving = quoted(f"{heading}!={','.join(unknown[:5])}")
        remedy = f"The instance has {listed(names, 20)}. Name another column, or leave them out with --where {leaving}."
        raise InputError([f"{where} {remedy if names else 'The instance has none, so leave out --priority.'}"])
    return logged.among(names)


def _atoms(instance: Instance, calls: Calls, options: LogOptions) -> tuple[Ints, Bools]:
    """Return each call's atom, and whether the call is in the instance's area at all."""
    atoms, zone = instance.atoms, calls.label("zone")
    atom = zone.among(atoms.names)
    outside, how = (zone.code >= 0) & (atom < 0), "are in zones that are not among its atoms"
    by_place = (atom < 0) & np.isfinite(calls.place[0])
    if by_place.any() and (placed := np.isfinite(atoms.lat)).any():
        km, atom[by_place] = nearest(atoms, calls.place[:, by_place])
        spacing = np.quantile(nearest(atoms, np.array([atoms.lat[placed], atoms.lon[placed]]), rank=2)[0], 0.9)
        reach = options.max_km or max(_REACH_KM, _REACH_IN_SPACINGS * float(spacing))
        outside[by_place] = km > reach
        how = f"are over {reach:.3g} km from every one of its atoms (the median is {np.median(km):,.0f} km)"
    elif not zone.names:
        remedy = "Name the log's column of atoms with --zone, or give atoms.csv coordinates."
        raise InputError([f"{options.name}: its calls cannot be placed in the instance's atoms. {remedy}"])
    if outside.mean() > _MAX_OUTSIDE:
        remedy = "Check the files, and that latitude and longitude are not swapped."
        raise InputError(
            [
                f"{options.name}: this log is from another place than {quoted(instance.name)}: "
                f"{outside.mean():.0%} of its calls {how}. {remedy}"
            ]
        )
    if outside.any():
        notice(
            f"{options.name}: {outside.sum():,} of {len(calls):,} calls are outside the instance's area, "
            "and are left out."
        )
    return atom, ~outside
