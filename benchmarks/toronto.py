"""Toronto's change of stations against the model: python benchmarks/toronto.py FIRES STATIONS PLAN-2013 PLAN-2015

Toronto opened station 221 and closed station 424 in May 2014. The fires of 2011 to 2013 are imported with the plan of
2013, and those of 2015 to 2021 are replayed under both plans. The log's column `area` marks the fires that are nearest
to each of the two stations. The logged figures are worked out here, without shiftcube's reader.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from shiftcube.instances import load_instance, load_plan
from shiftcube.studies import backtest

FIRES, STATIONS, *PLANS = sys.argv[1:5]
BEFORE, AFTER = ("2011", "2013"), ("2015", "2021")
AREAS = {"near221": "near 221, which opened", "near424": "near 424, which closed", "rest": "the rest of the city"}
LONGEST_MINUTES = 60  # a longer response, or a negative one, is a wrong stamp


def fires_of(years: tuple[str, str]) -> pd.DataFrame:
    log = pd.read_csv(FIRES, dtype=str)
    return log[log["tfs_alarm_time"].str[:4].between(*years)]


def logged_minutes(years: tuple[str, str], area: str) -> pd.Series:
    fires = fires_of(years).query("area == @area")
    minutes = (
        pd.to_datetime(fires["tfs_arrival_time"]) - pd.to_datetime(fires["tfs_alarm_time"])
    ).dt.total_seconds() / 60
    return minutes[minutes.between(0, LONGEST_MINUTES)]


def modelled_minutes(instance, plan, log: Path, area: str) -> pd.Series:
    """Replay one area's fires, and return the backtest's row for the mean response.

    Fires are so rare that those elsewhere seldom keep the area's units busy.
    """
    table = backtest(instance, log, plan, where=[f"area={area}"]).table
    return table.query("by == 'all' and measure == 'mean_response_minutes'").iloc[0]


def report(scratch: Path) -> None:
    earlier, later, folder = scratch / "earlier.csv", scratch / "later.csv", scratch / "toronto"
    fires_of(BEFORE).to_csv(earlier, index=False)
    fires_of(AFTER).to_csv(later, index=False)
    command = [sys.executable, "-m", "shiftcube.cli", "import", earlier, "--bases", STATIONS, "--plan", PLANS[0]]
    notes = subprocess.run([*command, "--out", folder], check=True, stdout=subprocess.PIPE, text=True).stdout
    print(notes.split("\n\n")[0])
    instance = load_instance(folder)
    drift = logged_minutes(AFTER, "rest").mean() - logged_minutes(BEFORE, "rest").mean()
    plans = [load_plan(path, instance) for path in PLANS]
    for area, title in AREAS.items():
        before, after = logged_minutes(BEFORE, area), logged_minutes(AFTER, area)
        error = 1.96 * (before.sem() ** 2 + after.sem() ** 2) ** 0.5
        old, new = (modelled_minutes(instance, plan, later, area) for plan in plans)
        change = new.modelled - old.modelled
        print(f"\nMean response in minutes, {title}: {len(before):,} fires before and {len(after):,} after")
        print(f"  log:   {before.mean():.2f} to {after.mean():.2f}, {after.mean() - before.mean():+.2f} ± {error:.2f}")
        print(f"  log, less the change in the rest of the city: {after.mean() - before.mean() - drift:+.2f}")
        print(f"  model: {old.modelled:.2f} to {new.modelled:.2f}, {change:+.2f}, on {new.calls:,.0f} fires")


with tempfile.TemporaryDirectory() as scratch:
    report(Path(scratch))
