"""The work of `shiftcube import`. Its options are in `log_commands.py`."""

import shlex
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..instances.files import InputError, InputNotice
from ..instances.folder import HISTORY_FILE, SETTINGS_FILE
from ..instances.importer import (
    Imported,
    Request,
    baseline_of_import,
    import_calls,
    import_sections,
    import_warnings,
    instance_files,
    logged_shares,
    made_up_settings,
    saved_options_of,
    settings_text,
    with_earlier_options,
)
from ..instances.loading import load_inputs
from ..instances.readers.history import history_text
from ..model import Instance
from ..model.errors import UnstableError
from ..model.inputs.history import History
from ..model.inputs.placeholders import setting_values
from ..model.trust import stamped, standards_mark
from ..results import write_result
from ..results.files.atomic import check_empty, staged
from ..results.files.tables import plan_table, write_files
from ..results.reports.backtest import checked_history
from ..results.text.backtest_findings import findings
from ..results.text.history import history_line
from ..studies import Backtest
from ..studies.backtesting import replay_log
from .errors import recording_notices
from .progress import announcing_compiles, working

_BACKTEST_FOLDER = "backtest"


@announcing_compiles()
def run_import(request: Request, out: Path) -> None:
    """Learn an instance from a log, check it against that log, and write it to a new folder with its notes."""
    check_empty(out)
    with working("Reading the log and fitting"), recording_notices() as notices:
        imported = import_calls(with_earlier_options(request))
    with staged(out) as stage, working("Checking against the log"):
        instance = _write_and_reload(imported, stage)
        backtest, history = _check_against_log(imported, instance, out)
        notes = _notes(imported, replace(instance, history=history), backtest)
        earlier = "\n".join(["", "Noted while reading", *_indented(notices), ""]) if notices else ""
        write_files({HISTORY_FILE: history_text(history), "import-notes.txt": notes + earlier}, stage)
        if backtest:
            write_result(backtest, stage / _BACKTEST_FOLDER, run={"command": "import"})
    print(notes)
    report = f", and {out / _BACKTEST_FOLDER / 'report.html'} sets it beside the log" if backtest else ""
    print(f"The instance is in {out}{report}.")
    check = history_line(replace(instance, history=history))
    if (check and check.warns) or any(import_warnings(imported)):
        print("Read the warnings at the top of these notes first.")
    print(
        f"Check its instance.toml{' and plan.csv' if instance.plan else ''}, then run: "
        f"shiftcube optimize {shlex.quote(str(out))}"
    )


def _write_and_reload(imported: Imported, folder: Path) -> Instance:
    """Write the instance's files, and load them back as every other command will."""
    draft = imported.draft
    write_files({SETTINGS_FILE: settings_text(draft), **instance_files(imported)}, folder)
    if draft.plan:
        write_files({"plan.csv": plan_table(draft.instance(), draft.plan)}, folder)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputNotice)  # they would name a folder that is about to move
            return load_inputs(folder)[0]
    except InputError as error:
        lines = (line.replace(f"{folder}/", "") for line in error.problems)
        raise InputError([f"The instance would not be valid: {line}" for line in lines]) from None


def _check_against_log(imported: Imported, instance: Instance, out: Path) -> tuple[Backtest | None, History]:
    """Return the backtest, if there can be one, and the record of the import that the instance is to store."""
    trial, draft, baseline = imported.trial, imported.draft, baseline_of_import(imported)
    values = setting_values(instance)
    facts = {
        "held_out": trial.held_out,
        "travel": draft.drives.source,
        "plan_is_a_guess": bool(baseline and baseline.bases == "guessed"),
        "baseline": baseline,
        "log_files": sorted(path.name for path in imported.request.log.files),
        "options": saved_options_of(imported.request, out),
        "placeholders": {name: values[name] for name in made_up_settings(imported)},
        "matched": standards_mark(instance) if draft.standards else [],
        "log": trial.logged.settings,
    }
    backtest, history = None, History(unchecked="the log has no arrival times (--arrival)")
    if instance.plan and np.isfinite(trial.logged.calls.response).any():
        on_trial = replace(trial.draft, atoms=draft.atoms, target=draft.target, standards=draft.standards).instance()
        try:
            backtest = replay_log(on_trial, instance.plan, trial.logged, trial.days)
            history = backtest.history
        except UnstableError:
            history = History(unchecked="today's plan cannot keep up with the calls (--plan)")
    history = stamped(history.model_copy(update=facts), instance, instance.plan)
    if backtest is None:
        return None, history
    backtest = replace(backtest, history=history)
    return backtest, checked_history(backtest)


def _notes(imported: Imported, instance: Instance, backtest: Backtest | None) -> str:
    """Return the text of import-notes.txt, which is also printed."""
    line = history_line(instance)
    assert line is not None
    found = [f"- {finding.what} {finding.remedy}" for finding in (findings(backtest) if backtest else ())]
    sections = [
        ("Does the model match the log?", [line.text, *logged_shares(imported)]),
        ("Warnings", [f"Warning: {text}" for text in import_warnings(imported)]),
        ("Where the model is off, by more than chance", found),
        *import_sections(imported),
    ]
    return "\n\n".join("\n".join([title, *_indented(lines)]) for title, lines in sections if lines) + "\n"


def _indented(lines: Sequence[str]) -> Iterator[str]:
    for line in lines:
        yield textwrap.fill(
            line, 118, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False, break_long_words=False
        )
