"""Plans, station lists and travel tables, as planners and routing programs lay them out."""

import numpy as np
import openpyxl
import pytest
from cities import city, plan_rows, write_city

from shiftcube.instances import InputError, load_instance
from shiftcube.instances.files import parse_days, parse_time

pytestmark = pytest.mark.filterwarnings("ignore::shiftcube.instances.files.InputNotice")
PLACES = {"atoms": "atom,share\nA,1\nB,1\nC,1", "bases": "base\nP\nQ", "settings": {"format": 3}}
PAIRS = [("P", "A", 1), ("P", "B", 2), ("P", "C", "none"), ("Q", "A", 4), ("Q", "B", 5), ("Q", "C", 6)]


@pytest.mark.parametrize(
    "travel",
    [
        ",A,B,C\nP,1,2,none\nQ,4,5,6",
        "Drives in minutes\n\nStation,C,B,A\nQ,6,5,4\nP,9999,2,1",
        "atom,P,Q\nA,1,4\nB,2,5\nC,inf,6",
        ",Q,P\nC,6,4294967.295\nA,4,1\nB,5,2",
        "base,P,Q\nA,1,4\nB,2,5\nC,No route,6",
        [("from_id", "to_id", "travel_time"), *PAIRS],
        [
            ("FROM_ID", "TO_ID", "DURATION_H", "DIST_KM"),
            *((*pair, "inf" if at == "none" else at / 60, 1) for *pair, at in PAIRS),
        ],
        [("Origin", "Destination", "Minutes"), *((atom, base, minutes) for base, atom, minutes in PAIRS)],
        [
            ("from", "to", "travel_time_seconds"),
            *((*pair, 99999 if minutes == "none" else 60 * minutes) for *pair, minutes in PAIRS),
        ],
    ],
    ids=range(9),
)
def test_each_layout_of_a_travel_table_gives_the_same_drives(travel):
    assert city(travel=travel, **PLACES).geographies[0].origin_minutes.tolist() == [[1, 2, np.inf], [4, 5, 6]]


def test_a_square_table_is_turned_only_if_its_corner_says_so():
    for corner, expected in (("", [[1, 2], [3, 4]]), ("base", [[1, 2], [3, 4]]), ("atom", [[1, 3], [2, 4]])):
        instance = city(atoms="atom,share\n1,1\n2,1", bases=None, travel=f"{corner},1,2\n1,1,2\n2,3,4")
        assert instance.geographies[0].minutes.tolist() == expected


def test_a_long_table_whose_drives_have_no_known_heading_is_told_so():
    with pytest.raises(InputError, match=r"^[^\n]*Head it 'minutes' or 'seconds'[^\n]*$"):
        city(travel=[("origin_id", "destination_id", "total_cost"), *PAIRS], **PLACES)


def test_a_blank_drive_is_refused_with_the_word_for_no_route():
    with pytest.raises(InputError, match=r"row 2, column C: the cell is blank\..* write none"):
        city(travel="base,A,B,C\nP,1,2,\nQ,4,5,6", **PLACES)


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        ("$1,200", 1200),
        ("$ 1,200.50", 1200.5),
        ("1.200 \u20ac", 1200),
        ("1 200,50 z\u0142", 1200.5),
        ("USD 950", 950),
        ("\uff19\uff15\uff10\uff0e\uff15", 950.5),
        ("$ -", 0),
    ],
)
def test_a_cost_may_have_a_money_sign(text, cost):
    instance = city(
        settings={"format": 3}, bases=f'base,cost\nB,"{text}"', plan=plan_rows(f'B,,,"{text}"', extra=",cost")
    )
    assert instance.plan_cost(instance.plan) == 2 * cost


def test_costs_in_two_currencies_are_refused():
    with pytest.raises(InputError, match="several currencies"):
        city(bases="base,cost\nB,$5\nC,\u00a35", travel="base,A\nB,4\nC,4")


def test_a_row_of_totals_is_left_out_but_a_place_of_that_name_is_not():
    plan = "unit,base,start,end,cost\nU,B,,,$10\nV,B,,,$20\nTotal,,,,$30"
    with pytest.warns(UserWarning, match="row 4 is taken for a row of totals"):
        assert len(city(settings={"format": 3}, plan=plan).plan) == 2
    travel = "base,A\nB,4\nC,5\nTotal garage,6"
    assert city(bases="base,capacity\nB,2\nC,3\nTOTAL,5", travel="base,A\nB,4\nC,5").bases.names == ("B", "C")
    assert len(city(bases="base,capacity\nB,2\nC,3\nTotal garage,1", travel=travel).bases) == 3


@pytest.mark.parametrize(
    ("text", "minute"),
    [("700", 420), ("07.00", 420), ("7.30 pm", 1170), ("1900 hrs", 1140), ("00.30", 30), ("M-F 700", 420)],
)
def test_a_time_as_a_roster_has_it(text, minute):
    assert parse_time(text, 10080).minute == minute


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("M-F", range(5)),
        ("Every day", range(7)),
        ("MWF", (0, 2, 4)),
        ("M thru Th", range(4)),
        ("Saturdays and Sundays", (5, 6)),
    ],
)
def test_days_as_a_roster_has_them(text, days):
    assert parse_days(text, 10080) == tuple(days)


def test_an_initial_that_is_two_days_is_refused_and_every_day_suits_a_daily_cycle():
    with pytest.raises(ValueError, match="is not a day"):
        parse_days("T-S", 10080)
    instance = city(settings={"format": 3}, plan=plan_rows("B,700,1900,Every day", extra=",day"))
    assert instance.plan.unit_hours(1440) == 12


def test_merged_titles_headings_and_hours_and_a_hidden_copy():
    book = openpyxl.Workbook()
    rows = [
        ["Roster"],
        ["unit", "base", "start", "end"],
        [],
        ["U", "B", "08:00", "20:00"],
        ["V"],
        ["W", "B", "20:00", "22:00"],
    ]
    for sheet in (book.active, book.create_sheet("Last year")):
        for row in rows:
            sheet.append([None, *row])
    for cells in ("B1:E1", "B2:B3", "C2:C3", "D2:D3", "E2:E3", "C4:C5", "D4:D5", "E4:E5"):
        book.active.merge_cells(cells)
    book["Last year"].sheet_state = "hidden"
    book.save((folder := write_city()) / "plan.xlsx")
    with pytest.warns(UserWarning, match="hidden sheet 'Last year' is not read"):
        plan = load_instance(folder).plan
    assert [(unit.name, unit.start, unit.minutes) for unit in plan] == [
        ("U", 480, 720),
        ("V", 480, 720),
        ("W", 1200, 120),
    ]


def test_an_instance_with_a_base_on_another_continent_gets_a_note():
    with pytest.warns(UserWarning, match=r"'C' \(.* would fit with latitude and longitude swapped"):
        city(atoms="atom,lat,lon\nA,52,21", bases="base,lat,lon\nB,52,21\nC,21,52", travel="base,A\nB,4\nC,4")
