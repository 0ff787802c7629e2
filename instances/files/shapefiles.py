"""Read rows from a shapefile, following its index and the code page that it states."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from .cells import Row
from .containers import Content
from .decoding import detect_encoding, known_encoding
from .features import GEOMETRY, Features, text_of
from .geometry import as_wkt
from .problems import UnreadableError

_MAX_BYTES = 1 << 30  # since each file is held in memory
_HEADER_BYTES = 100  # of a .shp or a .shx file
_LANGUAGE_BYTE = 29  # its place in a .dbf file
# The code page that each value of that byte stands for. 0 and 87 mean whichever the computer had, so they say nothing.
_CODE_PAGES = {
    page: [int(byte) for byte in bytes_.split()]
    for page, bytes_ in {
        437: "1 9 11 13 15 17 21 24 25 27", 737: "106 134", 850: "2 10 14 16 18 20 22 26 29 37 55",
        852: "31 34 35 64 100 135", 857: "107 136", 860: "36", 861: "103", 863: "28 108", 865: "8 23 102",
        866: "38 101", 874: "80 124", 932: "19 123", 936: "77 122", 949: "78 121", 950: "79 120", 1250: "200",
        1251: "201", 1252: "3 88 89", 1253: "203", 1254: "202", 1255: "125", 1256: "126", 1257: "204",
    }.items()
}  # fmt: skip


def open_shapefile(content: Content, declared: str | None, option: str) -> Features:
    """Read a shapefile and its .dbf file. `declared` is the user's encoding, and `option` says how to declare one."""
    import shapefile

    shapefile.VERBOSE = False
    warnings.filterwarnings("ignore", module="shapefile")
    if ".dbf" not in content.sidecars:
        raise UnreadableError("a shapefile needs its .dbf file beside it. Give the whole set, or a .zip of it.")
    shapes, table = content.whole(_MAX_BYTES), content.sidecars[".dbf"].whole(_MAX_BYTES)
    index = content.sidecars[".shx"].whole(_MAX_BYTES) if ".shx" in content.sidecars else b""
    is_indexed = _is_index_of(index, shapes)
    text = re.sub(rb"[\0 ]{2,}|\0", b"\n", table[int.from_bytes(table[8:10], "little") :])
    encoding = detect_encoding(io.BytesIO(text), content.path, declared or _stated_encoding(content, table), option)

    def opened() -> "shapefile.Reader":
        files = {"shp": io.BytesIO(shapes), "dbf": io.BytesIO(table), "shx": io.BytesIO(index) if is_indexed else None}
        return shapefile.Reader(**files, encoding=encoding, encodingErrors="replace")

    def rows(step: int) -> Iterator[Row]:
        with _damage_reported():
            reader = opened()
            found = map(reader.shape, range((len(index) - _HEADER_BYTES) // 8)) if is_indexed else reader.iterShapes()
            pairs = zip(found, reader.iterRecords(deleted_as_None=True), strict=True)
            for number, (shape, record) in enumerate(pairs):
                if record is not None and number % step == 0:
                    geometry = as_wkt(shape.__geo_interface__) if shape and shape.points else ""
                    yield number + 1, [geometry, *map(text_of, record)]

    with _damage_reported():
        header = [str(field[0]) for field in opened().fields[1:]]
    return Features([GEOMETRY, *header], int.from_bytes(table[4:8], "little"), rows)


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except Exception:  # pyshp lets through whatever unpacking bad bytes raises
        raise UnreadableError("the shapefile is damaged, or its .shp and .dbf do not match. Export it again.") from None


def _is_index_of(index: bytes, shapes: bytes) -> bool:
    """Return whether every entry of a .shx file points to a record of the length that it states."""
    if len(index) <= _HEADER_BYTES or (len(index) - _HEADER_BYTES) % 8:
        return False
    offsets, lengths = 2 * np.frombuffer(index, ">u4", offset=_HEADER_BYTES).reshape(-1, 2).T.astype(np.int64)
    if (offsets + 8 + lengths).max() > len(shapes) or lengths.sum() > len(shapes):
        return False
    stated = np.frombuffer(shapes, np.uint8)[offsets[:, None] + np.arange(4, 8)].view(">u4")[:, 0]
    return bool((2 * stated.astype(np.int64) == lengths).all())


def _stated_encoding(content: Content, table: bytes) -> str | None:
    """Return the code page in the .cpg file, or else in the .dbf file's language byte. UTF-8 needs no stating."""
    if ".cpg" in content.sidecars:
        stated = content.sidecars[".cpg"].head(100).decode("ascii", "ignore").strip().lower()
        stated = re.sub(r"^(?:iso)?[ _-]?8859[ _-]?", "iso8859-", re.sub(r"^(?:ansi|oem|windows)[ _-]?", "", stated))
        with suppress(ValueError):
            encoding = known_encoding(f"cp{stated}" if stated.isdigit() else stated)
            if not encoding.startswith(("utf", "ascii")):
                return encoding
    byte = int.from_bytes(table[_LANGUAGE_BYTE : _LANGUAGE_BYTE + 1])
    return next((f"cp{page}" for page, bytes_ in _CODE_PAGES.items() if byte in bytes_), None)
