"""Find the tables in a file: the file itself, the one inside a .gz, or those in a .zip.

Nothing is unpacked to disk.
"""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from .problems import UnreadableError, listed, notice

# An archive may unpack to this many times its size, or to this many bytes if that is more.
MAX_COMPRESSION_RATIO, ALWAYS_ALLOWED_BYTES = (100, 32 << 20)
_MAX_MEMBERS = 1000
_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".geojson", ".json", ".jsonl", ".shp", ".parquet")
_SIDECARS = (".dbf", ".shx", ".prj", ".cpg")
_UNSUPPORTED_FORMATS = {
    b"BZh": "bzip2",
    b"\xfd7zXZ": "xz",
    b"7z\xbc\xaf": "7-Zip",
    b"Rar!": "RAR",
    b"%PDF": "PDF",
}
ARCHIVE_ERRORS = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError)


@dataclass(frozen=True)
class Content:
    """One table's bytes, which may be a file on disk or a member of an archive."""

    path: Path  # the name that messages give it, such as calls.zip/2024.csv
    opener: Callable[[], IO[bytes]]
    suffix: str  # in lower case, and without any .gz
    sidecars: dict[str, "Content"] = field(default_factory=dict)  # the files of the same stem, by suffix

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open the bytes for reading. A failure, now or while they are read, raises `UnreadableError`."""
        try:
            with self.opener() as file:
                yield file
        except ARCHIVE_ERRORS:
            raise UnreadableError("the archive is damaged or cut short. Fetch it again.") from None
        except OSError as error:
            raise UnreadableError(f"the file cannot be read ({error.strerror or error}).") from None

    def head(self, count: int) -> bytes:
        """Return the first `count` bytes."""
        with self.open() as file:
            return file.read(count)

    def whole(self, max_bytes: int) -> bytes:
        """Return all the bytes, for a format that must be held in memory. More than `max_bytes` are refused."""
        whole = bytearray()
        with self.open() as file:
            while block := file.read(1 << 20):
                whole += block
                if len(whole) > max_bytes:
                    raise UnreadableError(f"{too_large(max_bytes)} for its kind. Split it, or save it as CSV.")
        return bytes(whole)


def too_large(max_bytes: int) -> str:
    """Return the clause which says that a file is over its limit."""
    return f"the file is larger than the limit of {max_bytes >> 20:,} MB"


def max_unpacked_bytes(packed_bytes: int, max_bytes: int) -> int:
    """Return the most bytes that an archive of this size may unpack to."""
    return min(max_bytes, max(ALWAYS_ALLOWED_BYTES, MAX_COMPRESSION_RATIO * packed_bytes))


def unpacked_size_error(limit_bytes: int) -> UnreadableError:
    return UnreadableError(
        f"it unpacks to more than its limit of {limit_bytes >> 20:,} MB. If it is sound, unpack or split it."
    )


def contents_of(path: Path, max_bytes: int) -> list[Content]:
    """Return the tables that a file holds, of which there is at least one, or raise `UnreadableError`."""
    try:
        if not path.is_file():
            raise UnreadableError("this is not a file." if path.exists() else "there is no such file. Check the path.")
        if (size := path.stat().st_size) > max_bytes:
            raise UnreadableError(f"{too_large(max_bytes)}.")
        plain = _plain(path)
    except OSError as error:
        raise UnreadableError(f"the file cannot be read ({error.strerror}).") from None
    head = plain.head(8)
    if head.startswith(b"\x1f\x8b"):
        inner = path.with_suffix("") if path.suffix.lower() == ".gz" else path
        return [Content(path, partial(_unzipped, path, max_unpacked_bytes(size, max_bytes)), inner.suffix.lower())]
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")) and (
        members := _members(path, max_unpacked_bytes(size, max_bytes))
    ):
        return members
    for mark, name in _UNSUPPORTED_FORMATS.items():
        if head.startswith(mark):
            raise UnreadableError(
                f"this is a {name} file, which cannot be read. Give CSV, .xlsx, Parquet, .zip or .gz."
            )
    return [plain]


def _plain(path: Path) -> Content:
    """Return a file that is not an archive, with any files of a shapefile's set that lie beside it."""

    def content(file: Path, **more: Any) -> Content:
        return Content(file, lambda: file.open("rb"), file.suffix.lower(), **more)

    beside = (path.with_suffix(case(suffix)) for suffix in _SIDECARS for case in (str.upper, str.lower))
    return content(path, sidecars={file.suffix.lower(): content(file) for file in beside if file.is_file()})


def _unzipped(path: Path, limit_bytes: int) -> IO[bytes]:
    return io.BufferedReader(_SizeLimitedReader(gzip.open(path), limit_bytes), 1 << 16)


class _SizeLimitedReader(io.RawIOBase):
    """Reads a .gz and counts its bytes as they come, since the size that it states cannot be trusted."""

    def __init__(self, file: gzip.GzipFile, limit_bytes: int) -> None:
        self._file, self._most_bytes = file, limit_bytes

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._file.readinto(buffer)
        if self._file.tell() > self._most_bytes:
            raise unpacked_size_error(self._most_bytes)
        return count

    def close(self) -> None:
        self._file.close()
        super().close()


def _members(path: Path, limit_bytes: int) -> list[Content] | None:
    """Return the tables in a .zip, or None if the file is a workbook, which is a .zip too."""
    try:
        with zipfile.ZipFile(path) as archive:
            entries = {PurePosixPath(entry.filename): entry for entry in archive.infolist() if not entry.is_dir()}
    except (*ARCHIVE_ERRORS, OSError, ValueError):
        if path.suffix.lower() in _TABLES:
            return None
        raise UnreadableError("the archive is damaged or cut short. Fetch it again.") from None
    if {"[Content_Types].xml", "mimetype"} & set(map(str, entries)):
        return None
    check_entries(list(entries.values()), limit_bytes)
    names = sorted(
        name for name in entries if name.name and not any(part.startswith((".", "__MACOSX")) for part in name.parts)
    )
    tables = [name for name in names if name.suffix.lower() in _TABLES]
    if not tables:
        tables = [name for name in names if name.suffix.lower() == ".txt"]
    if not tables:
        others_held = f", only {listed([str(name) for name in names])}" if names else ""
        raise UnreadableError(f"the archive has no table in it{others_held}. Give one that holds CSV files.")

    def content(name: PurePosixPath, **more: Any) -> Content:
        shown = Path(f"{path}/{''.join(filter(str.isprintable, str(name)))[:200]}")
        return Content(shown, partial(_member, path, entries[name]), name.suffix.lower(), **more)

    beside = {
        table: [name for name in names if name.with_suffix("") == table.with_suffix("") and name != table]
        for table in tables
    }
    if others := sorted(set(names) - set(tables) - {name for own in beside.values() for name in own}):
        notice(
            f"{path}: {listed(list(map(str, others)))} in it are not read, since their names are not those of tables."
        )
    return [content(table, sidecars={name.suffix.lower(): content(name) for name in beside[table]}) for table in tables]


def check_entries(entries: list[zipfile.ZipInfo], limit_bytes: int) -> None:
    """Raise `UnreadableError` unless an archive's entries can be read within the limit on memory.

    The sizes that they state can be trusted, since an entry is never read past its stated size.
    """
    if len(entries) > _MAX_MEMBERS:
        raise UnreadableError(f"it holds more files than the limit of {_MAX_MEMBERS:,}. Split it.")
    if sum(entry.file_size for entry in entries) > limit_bytes:
        raise unpacked_size_error(limit_bytes)
    if any(entry.flag_bits & 1 for entry in entries):
        raise UnreadableError("it is locked with a password. Unpack it first.")
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        raise UnreadableError("it is packed by an unusual method, whose memory cannot be bounded. Unpack it first.")


def _member(path: Path, entry: zipfile.ZipInfo) -> IO[bytes]:
    try:
        with zipfile.ZipFile(path) as archive:  # the file stays open until the member is closed
            return archive.open(entry)
    except ValueError as error:
        raise zipfile.BadZipFile from error
