"""With a [staffing] section, each command gives its answer in people too."""

from pathlib import Path

import pandas as pd
import pytest
from cities import erlang_c, plan_rows, rate, write_city
from commands import one_line, run, summary_of
from rota_checker import check_rota

pytestmark = pytest.mark.filterwarnings("ignore::shiftcube.instances.files.InputNotice")

RULES = {"weekly_hours": 42, "person_cost": 1000}  # so that 12 hours on every day take two crews of two
SHIFTS = [
    {"name": "12h", "hours": 12, "starts": ["08:00", "20:00"], "cost": 600},
    {"name": "11h", "hours": 11, "starts": ["08:00"], "cost": 560},
]


def town(*rows, rules=RULES, shifts=SHIFTS, extra=""):
    return write_city(
        target={"response_minutes": 4},
        settings={"format": 3, "currency": "USD", "staffing": rules, "shift": shifts},
        bases="base\nB\nC",
        travel="base,A\nB,4\nC,4",
        demand=rate(1),
        plan=plan_rows(*rows, extra=extra) if rows else None,
    )


def test_evaluate_and_whatif_count_people():
    folder = town("B,,", "B,,", "C,08:00,20:00")
    assert "needs 20 people for 10 crews, at a cost of USD 20,000 a year" in one_line(
        run("evaluate", folder, "--out", "out")
    )
    assert summary_of("out")["staffing"]["people"] == 20
    output = one_line(run("whatif", folder, "--close", "C", "--out", "out"))
    assert "saves USD 219,000 a year and needs 4 fewer people" in output
    assert "for USD 4,000 a year less. The saving survives rostering." in output
    output = one_line(run("whatif", folder, "--set", "staffing.weekly_hours=35", "--out", "out"))
    assert "today's plan needs 4 more people" in output  # 420 hours take 12 crews


def test_a_saving_that_leaves_as_many_crews_says_so():
    folder = town("B,,", "B,,", "C,08:00,20:00")
    Path("shorter.csv").write_text(plan_rows("B,,", "B,,", "C,08:00,19:00"))
    output = one_line(run("compare", folder, folder / "plan.csv", "shorter.csv", "--out", "out"))
    assert "that is the same number. The saving does not survive rostering." in output
    assert list(pd.read_csv("out/compare.csv").people) == [20, 20]


def test_a_headline_does_not_claim_a_saving_that_frees_no_crew():
    folder = town("B,,", "B,08:00,19:00", "C,08:00,09:00")  # 252 hours and then 245, which both take six crews
    assert "a year on paper and needs as many people" in one_line(run("whatif", folder, "--close", "C", "--out", "out"))
    assert summary_of("out")["staffing"]["saving_survives"] is False


def test_a_plan_with_no_rota_is_still_evaluated():
    folder = town("B,,", "B,,", rules=RULES | {"most_nights": 0})
    assert "The plan cannot be staffed." in one_line(run("evaluate", folder, "--out", "out"))
    assert summary_of("out")["staffing"]["people"] is None


@pytest.mark.parametrize(("people", "units"), [(16, 2), (25, 3)])
def test_a_number_of_people_buys_erlangs_service_at_the_shifts_real_cost(people, units):
    folder = town(shifts=SHIFTS[:1])
    run("optimize", folder, "--people", people, "--iterations", 100, "--no-verify", "--out", "out")
    summary = summary_of("out")
    assert (summary["staffing"]["people"], summary["cost"]) == (8 * units, 1200 * units)
    # Each new crew starts free, so the service is a little better than Erlang's.
    assert 1 - erlang_c(units, 1) < summary["service_level"] < 1 - erlang_c(units + 1, 1)
    run("staff", folder, "--plan", "out", "--out", "rota")
    assert check_rota("rota", RULES) == 4 * units


def test_a_search_for_people_keeps_a_fixed_rows_own_cost_and_the_pattern():
    shifts = [{"name": "24h", "hours": 24, "starts": ["08:00"], "cost": 1300}, *SHIFTS]
    folder = town("B,,,true,1000", "B,,,,", rules={"pattern": "24/48"}, shifts=shifts, extra=",fixed,cost")
    run("optimize", folder, "--people", 19, "--iterations", 100, "--no-verify", "--out", "out")
    assert (summary_of("out")["staffing"]["people"], summary_of("out")["cost"]) == (18, 1000 + 2 * 1300)


def test_a_search_for_people_turns_to_long_shifts_where_short_ones_need_another_crew():
    run("optimize", "fire-town", "--people", 43, "--iterations", 300, "--no-verify", "--out", "out")
    assert summary_of("out")["unit_hours"] == 72  # 43 people are nine crews of 56 hours


def test_people_are_refused_where_they_mean_nothing():
    assert "too few for one crew" in run("optimize", town(), "--people", 1, status=2)
    assert "not by both" in one_line(run("optimize", town(), "--people", 9, "--budget", 9, status=2))
    assert "--frontier" in run("optimize", town(), "--people", 9, "--frontier", status=2)
    assert "no [staffing] section" in run("optimize", "five-atoms", "--people", 9, status=2)


def test_a_batch_sweeps_the_rules_and_lists_the_people():
    Path("night.toml").write_text(
        'instance = "fire-town"\ncommand = "evaluate"\n[sweep]\n"staffing.pattern" = ["24/48", "24/72"]\n'
    )
    run("batch", "night.toml", "--out", "night", "--workers", 1)
    assert list(pd.read_csv("night/runs.csv").staffing_people) == [57, 76]  # 48 and 64, over 0.85
    assert '<td class="n">76</td>' in Path("night/report.html").read_text(encoding="utf-8")
