"""Work out a text file's encoding."""

import codecs
import re
from pathlib import Path
from typing import IO

from .problems import notice

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950, 850)] + ["gb18030", "mac_roman"]
# Western text has no long runs of accents, and no signs inside words. Other code pages, misread as it, have both.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{4}|[A-Za-z][\u00a1-\u00a9\u00b1\u00b3\u00b9\u00bc-\u00bf\u201a\u201e\u2020\u2021\u0192][a-z]"
)
_BLOCK = 1 << 20
STRAY_BYTES = "shiftcube-stray-bytes"  # the name to pass as `errors`, to read stray bytes as cp1252


def detect_encoding(file: IO[bytes], path: Path, declared: str | None, option: str) -> str:
    """Return a file's encoding.

    A byte-order mark or valid UTF-8 settles it. Otherwise it is the `declared` one, or else a guess, which comes with a
    notice. `option` ends that notice, and says how to declare an encoding.
    """
    block = file.read(_BLOCK)
    for mark, encoding in _MARKS:
        if block.startswith(mark):
            return encoding
    even, odd = block[:4000:2].count(0), block[1:4000:2].count(0)
    if max(even, odd) > len(block[:4000]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    decoder, sample = codecs.getincrementaldecoder("utf-8")(), b""
    try:
        while block:
            sample = block
            decoder.decode(block)
            block = file.read(_BLOCK)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        if not declared and _is_mostly_utf8(sample):
            notice(f"{path} is UTF-8 with some stray bytes, which were read as cp1252. Check names with accents.")
            return "utf-8"
        return declared or _guess(path, sample, option)
    return "utf-8"


def _is_mostly_utf8(block: bytes) -> bool:
    text = block.decode("utf-8", "replace")
    stray = text.count("\ufffd")
    valid_non_ascii = len(text) - len(text.encode("ascii", "ignore")) - stray
    return valid_non_ascii > 2 * stray


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Decode the bytes that are not valid UTF-8 as cp1252. This is an error handler for `codecs`."""
    if not isinstance(error, UnicodeDecodeError) or error.encoding != "utf-8":
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _as_cp1252)


def _guess(path: Path, block: bytes, option: str) -> str:
    """Guess the code page from a block of the file, and tell the user in a notice."""
    lines = [line for line in block.splitlines() if not line.isascii()][:500]
    sample, encoding = b"\n".join(lines), "cp1252"
    western = sample.decode(encoding, "replace")
    if "\ufffd" in western or _NOT_WESTERN.search(western):
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        encoding = best.encoding if best else "latin-1"
    word = re.search(r"\w{0,15}[^\x00-\x7f]+\w{0,15}", sample.decode(encoding, "replace"))
    example = f", which gives {word[0][:40]!r}" if word else ""
    notice(f"{path} is not UTF-8. It was read as {encoding}{example}. If that is wrong, save it as UTF-8{option}.")
    return encoding


def known_encoding(name: str) -> str:
    """Return Python's name for a text encoding, or raise ValueError with a message for the user."""
    try:
        "".encode(name)
        return codecs.lookup(name).name
    except LookupError:
        raise ValueError("this is not an encoding. Write one such as cp1252") from None
