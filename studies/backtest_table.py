"""The table of a backtest: each measure by each grouping, and whether the model is off by more than chance."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ..model import Instance
from ..model.arrays import Floats, Ints
from ..model.inputs.groups import groups_of
from ..model.trust import WARNING_GAP
from .call_records import CallRecords

SLOPE = "service_level_per_busy_unit"
_Z = 1.96
_USUAL_MINUTES = (3, 5, 6, 8, 10, 15, 20, 30, 45, 60)
_FEWEST_CALLS = 20  # a group with fewer calls is never marked as off
_FALSE_ALARM_RATE = 0.01  # the chance that a sound model is marked off on one measure, in some group of a grouping
# A gap must also be large enough to matter. The least gap in a share is absolute, and the others are fractions of the
# logged figure.
_LEAST_SHARE_GAP, _LEAST_RELATIVE_GAP, _LEAST_SLOPE_GAP = WARNING_GAP, 0.1, 0.3
_LEAST_TURNOUT_GAP = 0.25

Values = Callable[[CallRecords], Floats]  # gives a value for each call, or NaN if the call does not count


@dataclass(frozen=True)
class _Grouping:
    """One way to divide the calls into named groups, such as by hour or by district."""

    by: str
    names: Sequence[str]
    group_of: Callable[[CallRecords], Ints]  # gives each call's group, or -1 if it is in none


def backtest_table(
    instance: Instance,
    units: Sequence[str],
    log: CallRecords,
    model: CallRecords,
    hours_covered: Floats,
    planned_units: int,
) -> pd.DataFrame:
    """Build the table that `Backtest.table` describes.

    Args:
        instance: The service.
        units: The names of the plan's units, and then of those that only the log has.
        log: The calls as they were logged.
        model: The same calls as they were simulated, once or several times over.
        hours_covered: For each hour of the cycle, how many such hours the log covers.
        planned_units: How many of the `units` are the plan's.
    """
    table = _MeasureRows(instance, log, model)
    groupings = {grouping.by: grouping for grouping in _groupings(instance, units, log, model)}
    parts = []
    for by, grouping in groupings.items():
        parts.append(table.shares(grouping, "service_level", table.in_time))
        parts.append(table.means(grouping, "mean_response_minutes", _response_if_served))
        if by in ("all", "priority"):
            parts += table.distribution(grouping)
            parts.append(
                table.means(grouping, "mean_turnout_minutes", lambda records: records.turnout, _LEAST_TURNOUT_GAP)
            )
            parts.append(table.means(grouping, "mean_busy_minutes", lambda records: records.busy_minutes))
        if by in ("all", "priority", "hour", "units_busy"):
            parts.append(table.shares(grouping, "p_wait", lambda records: records.waited))
        if by in ("all", "hour"):
            parts.append(table.means(grouping, "units_busy", _units_busy_if_timed))
        if by in ("unit", "units_busy"):
            parts.append(table.shares_of_calls(grouping))
        else:
            parts.append(table.rates(grouping, hours_covered))
    parts.append(table.means(groupings["all"], SLOPE, table.slope_terms, _LEAST_SLOPE_GAP))
    whole = pd.concat(parts, ignore_index=True)
    # A unit that only one side has, such as a row that stands for several, has nothing to be set against.
    logged = np.bincount(log.unit[log.unit >= 0], minlength=len(units)) > 0
    of_unit, place = whole["by"] == "unit", whole["place"].clip(upper=len(units) - 1)
    whole.loc[of_unit & (place >= planned_units), "modelled"] = np.nan
    whole.loc[of_unit & ~logged[place], ["logged", "error"]] = np.nan
    whole["off"] &= ~of_unit | (whole["logged"].notna() & whole["modelled"].notna())
    whole = whole[whole["logged"].notna() | (of_unit & whole["modelled"].notna())]
    order = whole["by"].map({by: k for k, by in enumerate(groupings)})
    return (
        whole.assign(order=order)
        .sort_values(["order", "place"], kind="stable", ignore_index=True)
        .drop(columns=["order", "place"])
    )


def _groupings(instance: Instance, units: Sequence[str], log: CallRecords, model: CallRecords) -> Iterator[_Grouping]:
    """Yield each grouping for which the log has the data, in the order of the table."""
    yield _Grouping("all", ["all"], lambda records: np.zeros(len(records), np.int64))
    if instance.listed_priorities and (log.priority >= 0).any():
        yield _Grouping("priority", [one.name for one in instance.priorities], lambda records: records.priority)
    yield _Grouping("hour", [f"{hour:02d}:00" for hour in range(24)], lambda records: records.hour)
    if (districts := instance.districts) and districts.names:
        yield _Grouping("district", districts.names, lambda records: np.append(districts.of_atom, -1)[records.atom])
    if (log.unit >= 0).any():
        yield _Grouping("unit", units, lambda records: records.unit)
    if np.isfinite(log.busy_minutes).any():
        most = max(log.units_busy.max(), model.units_busy.max())
        yield _Grouping("units_busy", [str(count) for count in range(most + 1)], lambda records: records.units_busy)


class _MeasureRows:
    """Builds the table's rows. Most methods return those of one measure, for each group of one grouping."""

    def __init__(self, instance: Instance, log: CallRecords, model: CallRecords) -> None:
        self._instance, self._log, self._model = instance, log, model
        self._day = np.unique(log.day, return_inverse=True)[1]
        # The minutes within which a call is in time, by priority. The last entry is for a call with no priority.
        self._deadlines = np.array([*(own[0] for own in groups_of(instance).deadlines), instance.lead.response_minutes])

    def in_time(self, records: CallRecords) -> Floats:
        """Return 1 for each call that was reached within its priority's minutes, and 0 for each that was not."""
        return _within(records, self._deadlines[records.priority])

    def slope_terms(self, records: CallRecords) -> Floats:
        """Return each call's term in the regression of being in time on the number of units busy.

        Their mean is the change in the service level for each further busy unit, within an hour and a priority.
        """
        in_time = self.in_time(records)
        counted = np.isfinite(in_time + records.busy_minutes)
        cell = (records.priority + 1) * 24 + records.hour

        def centred(values: Floats | Ints) -> Floats:
            known = np.where(counted, values, 0.0)
            means = np.bincount(cell, known) / np.maximum(np.bincount(cell, counted), 1)
            return np.where(counted, known - means[cell], np.nan)

        busy = centred(records.units_busy)
        variance = np.nansum(busy**2) / max(1, counted.sum())
        return np.asarray(busy * centred(in_time) / (variance or np.nan))

    def distribution(self, grouping: _Grouping) -> Iterator[pd.DataFrame]:
        """Yield the shares reached within several numbers of minutes, and the median and 90th percentile response."""
        known = self._log.response[np.isfinite(self._log.response)]
        low, high = np.quantile(known, [0.02, 0.995])
        for minutes in sorted(
            {*(usual for usual in _USUAL_MINUTES if low <= usual <= high), *self._deadlines.tolist()}
        ):
            yield self.shares(grouping, f"within_{minutes:g}_minutes", partial(_within, minutes=minutes))
        for percent in (50, 90):
            yield self._percentile(grouping, percent)

    def shares(self, grouping: _Grouping, measure: str, values: Values) -> pd.DataFrame:
        """Return the rows of a measure whose value for each call is 1 or 0."""
        calls, logged, modelled, error = self._means(grouping, values)
        # A share near 0 or 1 would have no error of its own, so the larger of the two sides' is used.
        variance = np.fmax(logged * (1 - logged), modelled * (1 - modelled))
        error = np.fmax(error, np.sqrt(variance / np.maximum(calls, 1)))
        return _rows(grouping, measure, calls, logged, modelled, error, _LEAST_SHARE_GAP)

    def means(
        self, grouping: _Grouping, measure: str, values: Values, least_relative_gap: float = _LEAST_RELATIVE_GAP
    ) -> pd.DataFrame:
        """Return the rows of a measure that is a mean over the calls."""
        calls, logged, modelled, error = self._means(grouping, values)
        return _rows(grouping, measure, calls, logged, modelled, error, least_relative_gap * np.abs(logged))

    def shares_of_calls(self, grouping: _Grouping) -> pd.DataFrame:
        """Return the rows that give each group's share of all calls."""
        counts, days = self._by_day(grouping, np.ones(len(self._log))), np.bincount(self._day)
        group = grouping.group_of(self._model)
        modelled = np.bincount(group[group >= 0], minlength=len(grouping.names)) / len(group)
        calls = counts.sum(axis=1)
        logged = calls / days.sum()
        poisson_variance = np.maximum(calls, modelled * days.sum())
        variance = np.maximum(_between_day_variance(counts - np.outer(logged, days)), poisson_variance)
        error = np.sqrt(variance) / days.sum()
        return _rows(grouping, "share_of_calls", calls, logged, modelled, error, 0.25 * logged)

    def rates(self, grouping: _Grouping, hours_covered: Floats) -> pd.DataFrame:
        """Return the rows that set the log's calls an hour against the instance's demand.

        No other rows test the demand, since the calls that are replayed are the log's own.
        """
        group, size = grouping.group_of(self._log), len(grouping.names)
        calls = np.bincount(group[group >= 0], minlength=size).astype(float)
        hours = hours_covered.reshape(-1, 24).sum(axis=0) if grouping.by == "hour" else hours_covered.sum()
        hours = np.where(hours > 0, hours * max((group >= 0).mean(), 1e-9), np.nan)
        expected, daily = self._expected_calls(grouping.by, hours_covered) * (group >= 0).mean(), np.bincount(self._day)
        surges = max(0.0, daily.var() / daily.mean() - 1) / daily.mean() / len(daily)  # surges move all groups at once
        error = np.sqrt(np.maximum(calls, expected) + surges * calls**2) / hours
        return _rows(
            grouping,
            "calls_per_hour",
            calls,
            calls / hours,
            expected / hours,
            error,
            _LEAST_RELATIVE_GAP * calls / hours,
        )

    def _expected_calls(self, by: str, hours_covered: Floats) -> Floats:
        """Return the calls that the instance's demand would give each group, over the hours that the log covers."""
        demand, minute = self._instance.demand, np.arange(self._instance.cycle_minutes)
        row, hours = demand.starts.searchsorted(minute, "right") - 1, hours_covered[minute // 60] / 60
        if by == "hour":
            return np.bincount(minute // 60 % 24, 60 * demand.per_minute[row] * hours).astype(float)
        calls = np.sum([total * demand.rates(k) for k, total in enumerate(np.bincount(row, hours))], axis=0)
        if by == "district" and (districts := self._instance.districts):
            return np.bincount(districts.of_atom + 1, calls.sum(axis=0), len(districts.names) + 1)[1:].astype(float)
        return np.asarray(calls.sum(axis=1) if by == "priority" else calls.sum()[None])

    def _percentile(self, grouping: _Grouping, percent: int) -> pd.DataFrame:
        """Return the rows of a percentile of response times. Its error comes from the order statistics around it."""
        found, share = np.full((4, len(grouping.names)), np.nan), percent / 100
        for k in range(len(grouping.names)):
            logged, modelled = (
                records.response[(grouping.group_of(records) == k) & ~np.isnan(records.response)]
                for records in (self._log, self._model)
            )
            if len(logged):
                reach = _Z * np.sqrt(share * (1 - share) / len(logged))
                low, value, high = np.quantile(logged, np.clip([share - reach, share, share + reach], 0, 1))
                found[:, k] = (
                    len(logged),
                    value,
                    np.quantile(modelled, share, method="inverted_cdf"),
                    (high - low) / 2 / _Z,
                )
        calls, logged, modelled, error = found
        return _rows(
            grouping,
            f"response_p{percent}_minutes",
            np.nan_to_num(calls),
            logged,
            modelled,
            error,
            _LEAST_RELATIVE_GAP * logged,
        )

    def _means(self, grouping: _Grouping, values: Values) -> tuple[Floats, Floats, Floats, Floats]:
        """Return each group's number of calls, logged mean, modelled mean and the logged mean's standard error.

        Calls of one day are alike, so the error is the larger of that between calls and that between days.
        """
        logged, modelled, group = values(self._log), values(self._model), grouping.group_of(self._model)
        counts = self._by_day(grouping, np.isfinite(logged).astype(float))
        totals, squares = self._by_day(grouping, logged), self._by_day(grouping, logged**2)
        calls, counted = counts.sum(axis=1), (group >= 0) & np.isfinite(modelled)
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = totals.sum(axis=1) / calls
            within = (squares.sum(axis=1) - calls * mean**2) * calls / (calls - 1)
            error = (
                np.sqrt(np.fmax(np.maximum(within, 0), _between_day_variance(totals - mean[:, None] * counts))) / calls
            )
            sums = [np.bincount(group[counted], weights, len(grouping.names)) for weights in (modelled[counted], None)]
            return calls, mean, sums[0] / sums[1], error

    def _by_day(self, grouping: _Grouping, values: Floats) -> Floats:
        """Sum a value of the log's calls, into an array indexed by [group, day]."""
        group, days = grouping.group_of(self._log), int(self._day.max()) + 1
        counted = (group >= 0) & np.isfinite(values)
        cells = (group.astype(np.int64) * days + self._day)[counted]
        return np.bincount(cells, values[counted], len(grouping.names) * days).reshape(-1, days).astype(float)


def _response_if_served(records: CallRecords) -> Floats:
    return np.where(np.isinf(records.response), np.nan, records.response)


def _units_busy_if_timed(records: CallRecords) -> Floats:
    """Return the number of units busy at each call, or NaN where the call's own busy time is unknown."""
    return np.where(np.isfinite(records.busy_minutes), records.units_busy, np.nan)


def _within(records: CallRecords, minutes: Floats | float) -> Floats:
    return np.where(np.isnan(records.response), np.nan, records.response <= minutes + 1e-6)


def _between_day_variance(residuals: Floats) -> Floats:
    """Estimate the variance of each group's sum, from its residuals indexed by [group, day]."""
    days = residuals.shape[1]
    return np.asarray((residuals**2).sum(axis=1) * days / max(1, days - 1))


def _rows(
    grouping: _Grouping,
    measure: str,
    calls: Floats,
    logged: Floats,
    modelled: Floats,
    error: Floats,
    least_gap: Floats | float,
) -> pd.DataFrame:
    """Return one row for each group, marked `off` if the gap is both beyond chance and more than `least_gap`.

    `error` is a standard error. The test for chance has a Bonferroni correction for the number of groups.
    """
    from scipy.special import ndtri

    enough = calls >= _FEWEST_CALLS
    beyond_chance = -ndtri(_FALSE_ALARM_RATE / 2 / max(1, enough.sum())) * error
    columns = {"calls": calls.astype(np.int64), "logged": logged, "modelled": modelled, "error": _Z * error}
    off = enough & (np.abs(modelled - logged) > np.maximum(beyond_chance, least_gap))
    columns["modelled"] = np.where(np.isinf(modelled), np.nan, modelled)  # the model never reaches so many calls
    place = np.arange(len(grouping.names))
    return pd.DataFrame(
        {"by": grouping.by, "group": grouping.names, "measure": measure, **columns, "off": off, "place": place}
    )
