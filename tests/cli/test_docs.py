"""The manual's examples run as they are written, and its links lead somewhere.

If a command's wording has changed on purpose, `make pictures` updates the output that the manual shows.
"""

import re
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest
from commands import run, summary_of

from shiftcube.instances import load_instance

DOCS = Path(__file__).parents[2] / "docs"
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]
REFRESH = runpy.run_path(str(DOCS / "refresh.py"))
NUMBER = re.compile(r"[-+]?\d+(?:,\d{3})*(?:\.\d+)?")
# The lines of a search's output whose words do not depend on which plan it finds.
LINES_OF_ANY_SAVING = re.compile(
    r"^(?:Invented Town|  Standard |Target |Cost |Service level |  Calls within |  North |  South |The same service"
    r"|Checked against history|These inputs|Files are in).*",
    re.MULTILINE,
)


def text_of(page):
    return (DOCS / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)


def words(output):
    """Return the words, with # for each number. Spacing is ignored, since it depends on the numbers' widths."""
    return NUMBER.sub("#", output).split()


def figures(output):
    """Return the numbers, apart from the length of a simulation, which stops when it is precise enough."""
    output = re.sub(r"simulate, [\d,]+ calls", "", output)
    return [float(number.replace(",", "")) for number in NUMBER.findall(output)]


def night_crews(folder):
    plan = pd.read_csv(Path(folder, "plan.csv"))
    return int((~(plan.start < plan.end)).sum())  # all but the day shifts, which start and end on the same date


def test_the_tutorial_prints_what_it_shows_and_its_story_is_true():
    shutil.copytree(DOCS / "example", "docs/example")
    printed = {}
    for example in REFRESH["EXAMPLE"].finditer(text_of("guide/tutorial.md")):
        command, *arguments = REFRESH["arguments"](example)
        output = printed[command] = REFRESH["excerpt"](example, run(command, *arguments))
        shown = example["output"]
        if command == "optimize":
            output, shown = ("\n".join(LINES_OF_ANY_SAVING.findall(text)) for text in (output, shown))
        else:
            assert figures(output) == pytest.approx(figures(shown), rel=0.05, abs=1)
        assert words(output) == words(shown)
    assert list(printed) == ["import", "backtest", "evaluate", "whatif", "optimize"]

    assert not pd.read_csv("runs/history/backtest.csv").off.any()

    today, closing, proposal = (summary_of(f"runs/{name}") for name in ("today", "closing", "proposal"))
    assert today["unit_hours"] == 5 * 24 + 4 * 12  # the roster in example/invent.py
    assert re.search(r"in every hour .* 1[2-8]:00-", printed["evaluate"])
    least_busy = pd.read_csv("runs/today/units.csv").nsmallest(3, "workload")
    assert set(least_busy.unit) == {"Night 7", "Night 8", "Night 9"}

    assert closing["cost"] < today["cost"]
    assert closing["service_level"] < today["service_level"] - 0.05

    assert proposal["meets_target"] and proposal["same_service"]
    assert proposal["saving"]["share"] > 0.05
    assert night_crews("runs/proposal") < night_crews("runs/today")
    districts = pd.read_csv("runs/proposal/districts.csv")
    assert (districts.proposed >= districts.today - 0.01).all()


def test_the_python_example():
    names = {}
    exec(blocks("reference/python.md", "python")[0], names)
    assert names["plan"] == names["proposal"].plan


def test_the_settings_and_the_batch_file():
    run("new", "town")
    settings, _, traffic, one_off_run, files = blocks("reference/input-files.md", "toml")
    Path("town/instance.toml").write_text(settings + traffic + one_off_run + files)
    assert load_instance("town").horizon_minutes == 720
    Path("night.toml").write_text(blocks("guide/batches.md", "toml")[0])
    assert "4 of 4 runs" in run("batch", "night.toml", "--out", "night", "--dry-run")


@pytest.mark.filterwarnings("ignore::shiftcube.instances.files.InputNotice")
def test_the_examples_of_standards():
    standard, tiers, england, county = blocks("guide/standards.md", "toml")
    run("new", "city", "--example", "san-francisco-tiers")
    service = "[service]\non_scene_minutes = 50\n"
    shift = '[[shift]]\nname = "day"\nhours = 24\nstarts = ["06:00"]\n'
    for text, standards in ((service + tiers + standard, 1), (england + service, 6), (service + county, 2)):
        Path("city/instance.toml").write_text(f"format = 2\n{text}{shift}")
        assert len(load_instance("city").standards) == standards


def test_the_example_of_staffing_rules():
    run("new", "town")
    settings = Path("town/instance.toml")
    settings.write_text(
        settings.read_text().replace("format = 1", "format = 3") + blocks("guide/staffing.md", "toml")[0]
    )
    assert load_instance("town").staffing.weekly_hours == 42


def prose_of(page):
    return re.sub(r"```.*?```|\$\$.*?\$\$", "", text_of(page), flags=re.DOTALL)


def anchors_of(page):
    """Return the anchors that GitHub gives to the page's headings."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(DOCS.parent).as_posix())
def test_every_link_leads_to_a_file_and_a_heading(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose_of(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors_of(target), link
