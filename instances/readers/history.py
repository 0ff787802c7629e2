"""Read and write history-check.json, which records how near the model came to a log."""

import json
from pathlib import Path

from pydantic import ValidationError

from ...model.inputs.history import History
from ..files import notice
from ..folder import HISTORY_FILE

_MAX_BYTES = 8 << 20
_ONLY_IF_SET = ("off_in_places", "baseline", "log_files", "options", "placeholders")


def read_history(folder: Path) -> History | None:
    """Return the folder's record of its check against a log, or None if it has none.

    No figure comes from the file, so a damaged one does not stop a run. Answers then say that they are unchecked.
    """
    path = folder / HISTORY_FILE
    if not path.exists():
        return None
    try:
        with path.open("rb") as file:
            return History.model_validate_json(file.read(_MAX_BYTES).decode("utf-8-sig"))
    except (OSError, UnicodeError, ValidationError):
        remedy = "Make it again with `shiftcube backtest --remember`, or remove it."
        notice(f"{path} is damaged, or from a newer release. {remedy}")
        return History(unchecked=f"{HISTORY_FILE} cannot be read")


def history_text(history: History) -> str:
    """Return the text of history-check.json, with one line for each field."""
    settings = {name: value for name, value in history.model_dump().items() if value or name not in _ONLY_IF_SET}
    lines = (f" {json.dumps(name)}: {json.dumps(value)}" for name, value in settings.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"
