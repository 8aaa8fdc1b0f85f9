"""The text of a file, in whichever encoding it was saved."""

import codecs
import gzip
import re
import zlib
from contextlib import suppress
from pathlib import Path

import charset_normalizer

from netroute.common.errors import InputError, warn

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The Windows code pages to try for text that is not in Latin script.
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
# Western words have only the odd accent, so four non-UTF-8 bytes in a row suggest another script.
_FOREIGN_WORD = re.compile("[\udc80-\udcff]{4}")


def read_text(path: Path, most_bytes: int = 10**9) -> str:
    """Read a text file, detecting its encoding. A gzipped file may unpack to `most_bytes`."""
    raw = path.read_bytes()
    if raw.startswith(b"\x1f\x8b"):
        raw = _read_gzip(path, most_bytes)
    encoding = next((e for mark, e in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)), None)
    if encoding is None and 0 in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        text, guess = _decode_code_page(raw)
        if "\0" not in text:
            warn(f"{path} is not UTF-8 and was read as {guess}. Check the letters in its names.")
    if "\0" in text:
        raise InputError(f"{path} is not a text table. Save it as CSV or xlsx.")
    return text.rstrip("\x1a")


def read_start(path: Path) -> bytes:
    """Return enough of a file's text for its first lines, unpacked and without marks or NULs."""
    with path.open("rb") as stream:
        start = stream.read(1 << 17)
    if start.startswith(b"\x1f\x8b"):
        with suppress(zlib.error):  # `read_text` says what is wrong.
            start = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(start, 1 << 17)
    return start.lstrip(b"\xef\xbb\xbf\xff\xfe").replace(b"\0", b"")


def _read_gzip(path: Path, most_bytes: int) -> bytes:
    try:
        with gzip.open(path) as stream:
            raw = stream.read(most_bytes + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file ({error}).") from error
    if len(raw) > most_bytes:
        raise InputError(f"{path} unpacks to more than the limit of {most_bytes / 1e6:.0f} MB.")
    return raw


def _decode_code_page(raw: bytes) -> tuple[str, str]:
    """Decode text that is not UTF-8 by guessing its code page. Returns the text and the guess."""
    partly_decoded = raw.decode("utf-8-sig", "surrogateescape")
    if _FOREIGN_WORD.search(partly_decoded):
        words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff ]*", raw)[:2000])
        if best := charset_normalizer.from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best():
            return raw.decode(best.encoding, "replace"), best.encoding

    # Rows pasted from several files may mix encodings, so only non-UTF-8 bytes are read as cp1252.
    def letter(stray: re.Match[str]) -> str:
        return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")

    return re.sub("[\udc80-\udcff]", letter, partly_decoded), "Windows-1252"
