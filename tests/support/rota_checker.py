"""Check a rota from its CSV files, and find the fewest crews by enumeration. Nothing here uses shiftcube's code."""

import csv
import itertools
import math
from collections import Counter, defaultdict
from pathlib import Path

DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
DAY, WEEK = 1440, 10080
LOOSEST = {"rest_hours": 0, "days_on": [1, 6], "days_off": [1, 7], "most_nights": math.inf}


def rows_of(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def minute_of(text):
    return int(text[-5:-3]) * 60 + int(text[-2:])


def length_of(day, start, end):
    if " " in end:
        return (DAYS.index(end.split()[-2]) * DAY + minute_of(end) - day * DAY - minute_of(start) - 1) % WEEK + 1
    return (minute_of(end) - minute_of(start) - 1) % DAY + 1


def runs_of(flags):
    """Return the lengths of the runs of true values in a list that goes round. If all are true, the run never ends."""
    if all(flags):
        return [math.inf]
    first = flags.index(False)
    return [len(list(run)) for flag, run in itertools.groupby(flags[first:] + flags[:first]) if flag]


def broken_rule(days, rules):
    """Name a rule that a rota breaks, or return None. Each day is None, or the start and the length of its shift."""
    rules = LOOSEST | rules
    shifts = [(number * DAY + day[0], day[1]) for number, day in enumerate(days) if day]
    if sum(minutes for _, minutes in shifts) > 60 * rules["weekly_hours"] * len(days) / 7 + 1e-6:
        return "weekly_hours"
    for name, flags in (("days_on", [bool(day) for day in days]), ("days_off", [not day for day in days])):
        if not all(rules[name][0] <= run <= rules[name][1] for run in runs_of(flags)):
            return name
    next_starts = [start for start, _ in shifts[1:]] + [shifts[0][0] + len(days) * DAY]
    if any(later - sum(shift) < 60 * rules["rest_hours"] for shift, later in zip(shifts, next_starts, strict=True)):
        return "rest_hours"
    nights = [
        bool(day) and any((day[0] + minute) % DAY < 300 for minute in (0, day[1] - 1, min(day[1] - 1, DAY - day[0])))
        for day in days
    ]
    return "most_nights" if max(runs_of(nights), default=0) > rules["most_nights"] else None


def read_rotas(folder):
    """Return each rota's days, which are None or a row of rota.csv, and the weeks at which its crews start."""
    days, first_weeks = {}, defaultdict(list)
    for crew in rows_of(Path(folder, "crews.csv")):
        days.setdefault(crew["rota"], [None] * 7 * int(crew["weeks"]))
        first_weeks[crew["rota"]].append(int(crew["first_week"]) - 1)
    for row in rows_of(Path(folder, "rota.csv")):
        weekday = DAYS.index(row["day"])
        number = 7 * (int(row["week"]) - 1) + weekday
        assert days[row["rota"]][number] is None, f"two shifts on one day: {row}"
        days[row["rota"]][number] = row | {
            "hours": (minute_of(row["start"]), length_of(weekday, row["start"], row["end"]))
        }
    return [(days[name], first_weeks[name]) for name in days]


def _planned(plan):
    """Count the shifts of the plan's week. A row that is always on duty is counted by the minute."""
    wanted = Counter()
    for row in plan:
        if not row["start"]:
            wanted.update((row["unit"], row["base"], minute) for minute in range(WEEK))
            continue
        for day in [DAYS.index(row["start"][:3])] if " " in row["start"] else range(7):
            hours = minute_of(row["start"]), length_of(day, row["start"], row["end"])
            wanted[row["unit"], row["base"], day, hours] += 1
    return wanted


def check_cover(folder):
    """Check that in every week, the crews between them work each shift of the plan once, and nothing else."""
    plan, rotas = rows_of(Path(folder, "plan.csv")), read_rotas(folder)
    always, wanted = {row["unit"] for row in plan if not row["start"]}, _planned(plan)
    unit_types = {row["unit"]: row.get("unit_type") for row in plan}
    assert all(len({unit_types[day["unit"]] for day in days if day}) == 1 for days, _ in rotas)
    # Where each week of a rota has a crew, every week of the calendar is the same.
    for week in range(math.lcm(*(len(days) // 7 for days, firsts in rotas if 7 * len(firsts) != len(days)))):
        worked = Counter()
        for days, firsts in rotas:
            for first, day in itertools.product(firsts, range(7)):
                if (row := days[(7 * (first + week) + day) % len(days)]) is None:
                    continue
                start, minutes = row["hours"]
                if row["unit"] in always:
                    worked.update((row["unit"], row["base"], (day * DAY + start + k) % WEEK) for k in range(minutes))
                else:
                    worked[row["unit"], row["base"], day, row["hours"]] += 1
        assert worked == wanted


def check_rota(folder, rules):
    """Check a built rota against its plan and the rules, and return its number of crews."""
    check_cover(folder)
    rotas = read_rotas(folder)
    for days, firsts in rotas:
        assert firsts == list(range(len(days) // 7))
        assert broken_rule([day and day["hours"] for day in days], rules) is None
    return sum(len(firsts) for _, firsts in rotas)


def fewest_crews(shifts_by_weekday, rules, most):
    """Try every way to share a week's shifts among up to `most` crews, and every order of the crews' weeks."""
    for crews in range(max(map(len, shifts_by_weekday)), most + 1):
        columns = [set(itertools.permutations([*own, *[None] * (crews - len(own))])) for own in shifts_by_weekday]
        groupings = [parts for parts in _compositions(crews) if list(parts) == sorted(parts)]
        for choice, parts in itertools.product(itertools.product(*columns), groupings):
            days = [shift for week in zip(*choice, strict=True) for shift in week]
            edges = [0, *itertools.accumulate(7 * part for part in parts)]
            if all(any(days[a:b]) and not broken_rule(days[a:b], rules) for a, b in itertools.pairwise(edges)):
                return crews
    return None


def _compositions(total):
    if not total:
        yield ()
    for first in range(1, total + 1):
        yield from ((first, *rest) for rest in _compositions(total - first))
