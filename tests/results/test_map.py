"""The map, in a real browser."""

import itertools
from pathlib import Path

import pandas as pd
import pytest
from cities import plan_rows, rate
from commands import run
from streets import CORNERS, TOWN, degrees, way, write_map, write_town

from shiftcube.instances import load_instance
from shiftcube.results.text.places import station_numbers

HOSTILE = '<img src=x>&"'
WORST, BEST = "rgb(212, 88, 44)", "rgb(124, 196, 162)"
SETTINGS = {
    "target": None,
    "priority": [{"name": "Red", "share": 1}, {"name": "Green", "share": 1}],
    "standard": [
        {"name": HOSTILE, "priority": "Red", "response_minutes": 5, "service_level": 0.8},
        {"name": "Routine", "priority": "Green", "response_minutes": 30, "service_level": 0.9},
        {"name": "Mean", "mean_response_minutes": 6},
    ],
}


def town(ways=TOWN):
    """The east bank has a unit only from 06:00 to 18:00."""
    bases = {"West Station": CORNERS["a"], "East Station": CORNERS["f"]}
    plan = plan_rows("West Station,,", "East Station,06:00,18:00")
    return write_town(ways, bases=bases, settings=SETTINGS, plan=plan, demand=rate(0.01))


def opened(browser, *args):
    run(*args, "--out", "out")
    page = browser.new_page(java_script_enabled=False)
    page.goto(Path("out/report.html").resolve().as_uri())
    return page


def style(locator, name):
    return locator.evaluate(f"element => getComputedStyle(element).{name}")


def test_the_map_switches_between_standards_and_parts_of_the_day(browser):
    page = opened(browser, "evaluate", town())
    area, pin = page.locator(".cover polygon").nth(list(CORNERS).index("f")), page.locator('[title="East Station"]')
    for standard, hours, colour, caption in [
        (HOSTILE, "06:00-12:00", BEST, "Red calls reached within 5 minutes, 06:00-12:00"),
        (HOSTILE, "00:00-06:00", WORST, "with 1 unit"),
        ("Routine", "00:00-06:00", BEST, "Green calls reached within 30 minutes, 00:00-06:00"),
        ("Mean", "12:00-18:00", BEST, "Mean response to calls, 12:00-18:00"),
        (HOSTILE, "All day", WORST, "Red calls reached within 5 minutes, all day"),
    ]:
        page.get_by_role("radio", name=standard).check()
        page.get_by_label(hours).check()
        assert style(area, "fill") == colour
        assert caption in page.locator(".caption:visible").inner_text()  # of which there must be just one
        assert ("up to 6" in page.locator(".cover .legend:visible").inner_text()) == (standard == "Mean")
        assert style(pin, "opacity") == ("0.3" if hours == "00:00-06:00" else "1")
    page.emulate_media(media="print")
    assert not page.locator(".switch:visible").count()
    table = pd.read_csv("out/cover.csv").set_index(["standard", "hours", "atom"]).value
    assert table["Mean", "00:00-06:00", "f"] == pytest.approx(4 + 1 + 2, abs=0.7)  # and a little waiting


def test_each_plan_of_a_comparison_has_its_own_switches(browser):
    folder = town()
    page = opened(browser, "compare", folder, folder / "plan.csv", folder / "plan.csv")
    page.get_by_label("18:00-24:00").last.check()
    assert ["18:00" in text for text in page.locator(".caption:visible").all_inner_texts()] == [False, True]
    assert page.locator("#scenery").count() == 1


def test_roads_and_water_are_drawn_with_their_credit_and_their_names_stay_text(browser):
    named = [(places, tags | {"name": HOSTILE}) for places, tags in TOWN]
    page = opened(browser, "sites", town(named), "--new-ground")
    assert {path.get_attribute("class") for path in page.locator("#scenery path").all()} == {
        "shores",
        "lesser-roads",
        "greater-roads",
    }
    assert page.locator(".credit", has_text="© OpenStreetMap contributors").count() == page.locator(".map").count()
    assert f"on {HOSTILE}," in page.inner_text("body")
    assert page.locator("img").count() == 0
    assert page.locator(".map use").first.bounding_box()["width"] > 200


def test_names_never_overlap_or_leave_the_map(browser):
    bases = {f"Fire Station Number {k}": (k % 6, k // 6 * 0.66) for k in range(24)}
    plan = plan_rows(*(f"{name},," for name in bases))
    page, shown = (
        opened(browser, "evaluate", write_town(bases=bases, plan=plan, settings={"travel": {"minutes_per_km": 1}})),
        [],
    )
    for width in (360, 600, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        frame, boxes = (
            page.locator(".map").bounding_box(),
            [one.bounding_box() for one in page.locator(".name:visible").all()],
        )
        for one, other in itertools.combinations(boxes, 2):
            assert any(
                one[at] + one[size] <= other[at] + 0.5 or other[at] + other[size] <= one[at] + 0.5
                for at, size in (("x", "width"), ("y", "height"))
            )
        assert all(frame["x"] <= box["x"] <= frame["x"] + frame["width"] - box["width"] for box in boxes)
        shown.append(len(boxes))
    assert shown[0] < shown[-1]


def test_the_sea_is_on_the_right_of_a_coastline_and_a_lake_may_have_several_ways():
    import shapely

    folder = town()
    coast = way((-9, -0.3), (9, -0.3), natural="coastline")
    lake = [way((3.5, 0.5), (4.5, 0.5), (4.5, 1.5)), way((4.5, 1.5), (3.5, 1.5), (3.5, 0.5))]
    write_map(
        [*lake, coast, *TOWN], folder / "town.osm", relations=[([0, 1], {"type": "multipolygon", "natural": "water"})]
    )
    corners = pd.DataFrame([degrees((-1, -1)), degrees((6, 3))]).to_numpy().T
    rings = load_instance(folder).landscape.roads.scenery(corners).water
    water = shapely.union_all([shapely.Polygon(ring.T) for ring in rings])
    wet = [water.contains(shapely.Point(degrees(place))) for place in [(1, -0.6), (4, 1), (1, 1), (1, -0.1)]]
    assert wet == [True, True, False, False]


def test_a_pin_has_its_stations_own_number():
    names = ["Central", "Station 07", "Fire Station #2 - Division 3", "Medic 7", "Depot 2024"]
    assert list(station_numbers(names).values()) == ["1", "7", "2", "3", "4"]
