"""What a site study says of a lone option, and of the area of a base that closes."""

import re
from pathlib import Path

import pandas as pd
import pytest
from cities import DATA, plan_rows, rate, write_city
from commands import run

SUPERLATIVES = re.compile("missed least|most good|best move|any of these")
# Calls are so rare that an atom is reached in time exactly if a base in use is within 10 minutes of it.
TOWNS = {
    "atoms": "atom,share\nW,1\nX,3\nY,4\nZ,2",
    "bases": "base\nBX\nBY\nBZ",
    "travel": "base,W,X,Y,Z\nBX,4,2,20,30\nBY,8,20,2,20\nBZ,4,2,20,2",
    "demand": rate(1e-6),
    "plan": plan_rows("BX,,", "BY,,"),
}


def said(*args):
    return " ".join(run("sites", *args, "--out", "out").split())


def test_a_lone_closing_is_described_and_not_ranked():
    output = said(DATA / "answers" / "one-site-missed-least" / "town", "--site", "Station #7 - Headquarters")
    assert "Without Station #7 - Headquarters and its units" in output
    assert not SUPERLATIVES.search(output + Path("out/report.html").read_text())


def test_a_lone_move_is_described_and_several_closings_are_ranked():
    folder = write_city(**TOWNS | {"plan": plan_rows("BX,,")})
    output = said(folder, "--site", "BZ")
    assert "One more unit would gain 20.00 points at BZ" in output
    assert "After a move of BX to BZ, 60.0% of calls" in output
    assert not SUPERLATIVES.search(output + Path("out/report.html").read_text())
    assert "BX would be missed least" in said(write_city(**TOWNS))


def test_a_closing_gives_its_effect_on_the_bases_own_area():
    """BX answers W and X first. Without it, BY still reaches W, which has a quarter of those calls."""
    output = said(write_city(**TOWNS), "--site", "BX")
    assert "(-30.00 points)" in output
    assert "BX now answers first, the share reached in time would go from 100.0% to 25.0% (-75.00 points)" in output
    closing = pd.read_csv("out/sites.csv").query("action == 'close'")
    assert closing.own_area_service_level_change.item() == pytest.approx(-0.75, abs=1e-4)
