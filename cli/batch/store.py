"""The batch folder. A run is finished when its result folder is there with the right fingerprint."""

import json
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ...model import ShiftcubeError
from ...results.files.atomic import WriteError, check_writable, replace_file
from ...results.files.result_folder import SUMMARY, check_destination, place_result
from .spec import FORMAT
from .task import Checkpoint, Task

STATUS = "batch.json"
_PRIVATE_FOLDER = ".batch"


def _read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_text("utf-8"))
    except (OSError, ValueError):
        return None


class Store:
    """Reads and writes a batch's folder: its results, checkpoints, lock and log."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._private = folder, folder / _PRIVATE_FOLDER

    def check(self, inputs: Sequence[Path] = ()) -> None:
        """Refuse a folder that is not a batch's or is of a newer format, or in which a run could replace an input."""
        if not self._private.is_dir():
            check_writable(self.folder)
            if self.folder.exists() and any(self.folder.iterdir()):
                raise ShiftcubeError(f"{self.folder} holds files that are not a batch. Choose a new or empty folder.")
        if (self.status() or {}).get("format", FORMAT) > FORMAT:
            raise ShiftcubeError(f"{self.folder} was written by a newer release. Upgrade shiftcube.")
        for path in inputs:
            if path.resolve().parent.parent == self.folder.resolve() and path.parent.name.startswith("run-"):
                raise ShiftcubeError(f"{path} is an input, and this batch could replace it. Copy it elsewhere first.")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder's lock, and clear away any half-written files.

        The system frees the lock when its holder dies, so a dead batch never blocks another.
        """
        try:
            self._private.mkdir(parents=True, exist_ok=True)
            lock = FileLock(self._private / "lock").acquire(timeout=2)
        except Timeout:
            raise ShiftcubeError(
                f"Another batch is running in {self.folder}. See `shiftcube status`, or wait for it."
            ) from None
        except OSError as error:
            raise WriteError(self.folder, error) from None
        with lock:
            for leftover in (*self.folder.glob(".*.partial"), *self._private.glob(".*.partial")):
                if leftover.is_dir():
                    shutil.rmtree(leftover)
                else:
                    leftover.unlink()
            yield

    def in_use(self) -> bool:
        """Whether a batch is running in the folder now."""
        try:
            with FileLock(self._private / "lock").acquire(timeout=0):
                return False
        except Timeout:
            return True
        except OSError:
            return False

    def status(self) -> dict[str, Any] | None:
        status = _read_json(self.folder / STATUS)
        return status if isinstance(status, dict) else None

    def finished(self, task: Task) -> dict[str, Any] | None:
        """Return the run's summary if its result is whole and its input has not changed since, and otherwise None."""
        summary = _read_json(self.folder / task.name / SUMMARY)
        if not isinstance(summary, dict) or summary.get("run", {}).get("fingerprint") != task.record["fingerprint"]:
            return None
        return summary if all((self.folder / task.name / name).is_file() for name in summary["files"]) else None

    def save_result(self, task: Task, files: dict[str, bytes]) -> dict[str, Any]:
        """Write a run's result folder, delete its checkpoint and return its summary."""
        folder = self.folder / task.name
        try:
            check_destination(folder)
        except WriteError:
            raise
        except ShiftcubeError:  # damaged, so it is kept aside and not trusted
            folder.rename(self._private / f"{task.name}.damaged-{time.time_ns()}")
        place_result(folder, {Path(name).name: content for name, content in files.items()})
        (self._private / f"{task.name}.json").unlink(missing_ok=True)
        summary: dict[str, Any] = json.loads(files[SUMMARY])
        return summary

    def checkpoint(self, task: Task) -> Checkpoint | None:
        """Return the run's saved plan, if it has one that was made from the same input."""
        saved = _read_json(self._private / f"{task.name}.json")
        usable = task.keeps_checkpoints and saved and saved["fingerprint"] == task.record["fingerprint"]
        return Checkpoint(saved["plan"], saved["seconds"]) if usable else None

    def save_checkpoint(self, task: Task, checkpoint: Checkpoint) -> None:
        saved = {"fingerprint": task.record["fingerprint"], "plan": checkpoint.plan, "seconds": checkpoint.seconds}
        replace_file(self._private / f"{task.name}.json", json.dumps(saved))

    def log(self, line: str) -> None:
        try:
            with (self.folder / "batch.log").open("a", encoding="utf-8", errors="backslashreplace") as file:
                file.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {line}\n")
        except OSError as error:
            raise WriteError(self.folder / "batch.log", error) from None
