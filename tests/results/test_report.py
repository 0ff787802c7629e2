"""The pages, in a real browser."""

import json
import re
from pathlib import Path

import pytest
from batches import run_batch
from cities import plan_rows, write_city
from commands import run

HOSTILE = "<script>alert(1)</script>"
SETTINGS = {
    "name": HOSTILE,
    "travel": {"minutes_per_km": 1.5},
    "shift": [{"name": "half", "hours": 12, "starts": ["06:00", "18:00"]}],
}


def hostile_city():
    return write_city(
        settings=SETTINGS,
        atoms='atom,lat,lon,share\n"""><img src=x>",52,4,2\n=2+2,52.02,4.01,1\nC,52.01,4.05,1',
        bases=f"base,lat,lon\n{HOSTILE},52,4.01\n=1+1,52.02,4.04",
        travel=None,
        plan=plan_rows(f"{HOSTILE},,", "=1+1,06:00,18:00", "=1+1,,"),
    )


@pytest.mark.parametrize(
    "args",
    [
        ["evaluate"],
        ["optimize", "--iterations", 200],
        ["optimize", "--iterations", 100, "--levels", "0.8", "--no-verify"],
        ["locate", "--iterations", 100],
        ["sites"],
        ["whatif", "--close", HOSTILE, "--add", "52.01,4.02"],
        ["optimize", "--iterations", 100, "--max-changes", "1,2", "--budget", 99, "--no-verify"],
        ["compare", "PLAN", "PLAN"],
        ["validate", "--precision", 0.05],
        ["batch"],
    ],
    ids=lambda args: args[0],
)
def test_a_page_is_offline_quiet_narrow_enough_and_keeps_names_as_text(browser, args):
    city = hostile_city()
    if args == ["batch"]:
        Path("night.toml").write_text(
            f'instance = "{city.name}"\ncommand = "evaluate"\nseeds = [1, 2]\n[[scenario]]\nname = "{HOSTILE}"'
        )
        run_batch()
    else:
        run(args[0], city, *(city / "plan.csv" if arg == "PLAN" else arg for arg in args[1:]), "--out", "out")
    page, events, address = browser.new_page(), [], Path("out/report.html").resolve().as_uri()
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda event: events.append(event))
    page.on("request", lambda request: request.url == address or events.append(request.url))
    page.goto(address)
    assert HOSTILE in page.inner_text("body")
    assert page.locator("script, img").count() == 0
    assert page.locator("svg path").first.bounding_box()["width"] > 200
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.pdf().startswith(b"%PDF")
    assert events == []


def test_the_report_opens_with_the_answer_and_has_a_table_where_there_is_no_map():
    run("optimize", "five-atoms", "--iterations", 500, "--no-verify", "--out", "out")
    text = Path("out/report.html").read_text()
    assert "<h1>This plan meets the target in every hour, at a cost of 65 a day</h1>" in text
    assert "It costs 8 more than today" in text
    assert "<polygon" not in text
    assert not Path("out/map.geojson").exists()


def test_geojson_has_longitude_first():
    run("evaluate", hostile_city(), "--out", "out")
    features = json.loads(Path("out/map.geojson").read_text())["features"]
    assert [feature["properties"]["kind"] for feature in features] == ["atom"] * 3 + ["base"] * 2
    assert (features[3]["properties"]["name"], features[3]["geometry"]["coordinates"]) == (HOSTILE, [4.01, 52])


@pytest.mark.parametrize(
    "atoms", ["A,52,4,1", "A,52,4,1\nZ,52,4,1", "A,52,4,1\nY,52,4.1,1\nZ,52,4.2,1", "A,0,179.99,1\nZ,0,-179.99,1"]
)
def test_a_map_of_awkward_points(atoms):
    folder = write_city(
        settings=SETTINGS, atoms=f"atom,lat,lon,share\n{atoms}", bases=None, travel=None, plan=plan_rows("A,,", "A,,")
    )
    run("evaluate", folder, "--out", "out")
    text = Path("out/report.html").read_text()
    assert text.count("<polygon") == len(atoms.splitlines())
    assert "nan" not in text.split("<main>")[1]


@pytest.mark.parametrize("districts", [4, 16, 32, 70])
@pytest.mark.parametrize("staffing", [None, {"weekly_hours": 56, "person_cost": 80000}], ids=["hours", "people"])
def test_the_first_page_prints_on_one_sheet_with_each_district(browser, districts, staffing):
    names = [f"Ward {k} of the city" for k in range(districts)]
    standards = [
        {"name": name, "priority": name, "by_district": True, "response_minutes": 9, "service_level": 0.1}
        for name in ("Urgent", "Routine")
    ]
    folder = write_city(
        settings=SETTINGS
        | {
            "format": 3,
            "currency": "USD",
            "priority": [{"name": "Urgent", "share": 1}, {"name": "Routine", "share": 1}],
            "standard": standards,
            "target": None,
            "staffing": staffing,
        },
        atoms=[
            ("atom", "district", "lat", "lon", "share"),
            *((k, name, 52 + k / 2000, 4, 1) for k, name in enumerate(names)),
        ],
        bases="base,lat,lon\nSouth,52,4.01\nNorth,52.03,4.01\nEast,52.01,4.05",
        travel=None,
        plan=plan_rows("South,,", "North,,", "East,,"),
    )
    run("whatif", folder, "--close", "North", "--move", "East=52.02,4.0", "--engine", "exact", "--out", "out")
    page = browser.new_page()
    page.goto(Path("out/report.html").resolve().as_uri())
    first = page.inner_text(".first-page")
    assert sum(name in first for name in names) == min(districts, 32)
    assert all(name in page.inner_text("body") for name in names)
    cost = "Cost of people a year" if staffing else "Cost a year"
    assert all(words in first for words in (cost, "Unit-hours a year", "Vehicles", "Late calls a year"))
    page.add_style_tag(content="main > :not(.first-page) { display: none }")
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 1, paper


def test_a_rota_keeps_names_as_text_and_fits_a_phone_and_the_paper(browser):
    folder = write_city(
        settings={"format": 3, "name": HOSTILE, "staffing": {"weekly_hours": 42}},
        plan=[("unit", "base", "start", "end"), (HOSTILE, "B", "20:00", "08:00")],
    )
    run("staff", folder, "--out", "out")
    page = browser.new_page(viewport={"width": 360, "height": 800})
    page.goto(Path("out/report.html").resolve().as_uri())
    assert page.inner_text(".rota").count(HOSTILE) == 7
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.set_viewport_size({"width": 680, "height": 800})  # A4 within its margins
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") <= 680
