"""An instance that was imported as format 2 must open, with its check and its caveat, in every later release."""

import shutil

from cities import DATA
from commands import run, summary_of


def test_it_keeps_its_check_and_its_guess_and_gives_its_options_to_a_new_import():
    shutil.copytree(DATA / "format-2-import", "first")
    output = " ".join(run("evaluate", "first", "--out", "result").split())
    assert "Checked against history: the model is within 2.7 points" in output
    assert "Today's bases are a guess" in output
    assert (summary_of("result")["format"], summary_of("result")["meets_target"]) == (2, True)

    log = DATA / "answers" / "guess-warning-lost"
    output = run("import", log / "calls.csv", "--bases", log / "stations.csv", "--plan", "first", "--out", "second")
    assert "kept from the import of first: --district ward --match-today" in output
    assert "Today's bases are a guess" in " ".join(output.split())
