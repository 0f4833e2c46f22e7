"""From a path to text: reading, unpacking and decoding."""

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from kofdp.io.tables import limits

_PIECE = 2**24
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# In order of preference, where the text fits several equally well.
_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 949, 950)]
_CODE_PAGES += ["gb18030", "mac_roman", "cp850"]
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"ARROW1\x00": "an Arrow or Feather file",
    b"%PDF-": "a PDF document",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy file",
    b"\x6c\x1b\x01": "a PLINK file, which only kofdp gwas reads",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"BZh91AY": "compressed with bzip2",
    b"RDX": "an R data file",
}


def read_bytes(source: str | os.PathLike[str]) -> tuple[str, bytes]:
    """A name for messages, and the bytes of the file or of standard input."""
    if source == "-":
        return "standard input", _read_bounded(sys.stdin.buffer, "standard input")
    path = Path(source)
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Name the table in it.")
    with path.open("rb") as file:
        limits.check_bytes(os.fstat(file.fileno()).st_size, path.name)
        return path.name, _read_bounded(file, path.name)


def unpack(data: bytes, name: str) -> bytes:
    """`data` without its gzip wrapping, if it has one."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return _read_bounded(gzip.GzipFile(fileobj=io.BytesIO(data)), name)
    except (OSError, EOFError, zlib.error):
        raise ValueError(f"{name} is a damaged or incomplete gzip file. Copy or download it again.") from None


def to_utf8(data: bytes, encoding: str | None, name: str, notes: list[str], before: int = 0) -> bytes:
    """The text in `data` as UTF-8, with a plain newline at the end of each line. It follows `before` lines."""
    encoding = encoding or marked_encoding(data)
    if encoding:
        data = _recode(data, encoding, name, before)
    _refuse_binary(data, name, before)
    if not encoding and not _is_utf8(data):
        encoding = "utf-8" if _is_mostly_utf8(data) else _guess_code_page(data, name)
        notes.append(
            f"{name} is not UTF-8, and was read as {encoding}. If names look wrong, pass --encoding."
        )
        data = _recode(data, encoding, name, before)
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    data = data.removesuffix(b"\x1a")  # DOS programs end a file with Ctrl-Z
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _read_bounded(file: BinaryIO | gzip.GzipFile, name: str) -> bytes:
    buffer = io.BytesIO()
    while piece := file.read(_PIECE):
        limits.check_bytes(buffer.tell() + len(piece), name)
        buffer.write(piece)
    return buffer.getvalue()


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that the zero bytes of UTF-16 give away."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _recode(data: bytes, encoding: str, name: str, before: int) -> bytes:
    try:
        return data.decode(encoding).encode()
    except LookupError:
        raise ValueError(f"--encoding does not know {encoding!r}. Try utf-8, utf-16 or cp1252.") from None
    except UnicodeError as error:
        line = before + data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise ValueError(
            f"{name}, line {line}: this is not {encoding} text. Correct the line, or pass the right --encoding."
        ) from None


def _refuse_binary(data: bytes, name: str, before: int) -> None:
    kind = next((kind for start, kind in _OTHER_FORMATS.items() if data.startswith(start)), None)
    if kind is None and (places := [data.find(c) for c in (b"\x00", b"\x1e", b"\x1f") if c in data]):
        line = before + data.count(b"\n", 0, min(places)) + 1
        kind = f"not plain text: line {line} holds the control character {data[min(places)]:#04x}"
    if kind is None and re.match(rb'\s*(?:<(?:\?xml|!doctype|html|table)|\[?\s*\{\s*")', data[:200], re.I):
        kind = "HTML, XML or JSON"
    if kind:
        raise ValueError(
            f"{name} is {kind}. A table must be CSV, TSV, xlsx or Parquet: save it as one of those."
        )


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether the file is UTF-8 with a few damaged bytes. Read as a code page, all its accents would be wrong."""
    text = b"".join(_unusual_lines(data)).decode(errors="replace")
    return len(re.findall("[^\x00-\x7f\ufffd]", text)) >= 2 * text.count("\ufffd")


def _unusual_lines(data: bytes) -> list[bytes]:
    return list(islice((line for line in io.BytesIO(data) if not line.isascii()), 2000))


def _guess_code_page(data: bytes, name: str) -> str:
    from charset_normalizer import from_bytes

    # A table is mostly digits, which say nothing of the encoding and would drown the words that do.
    lines = _unusual_lines(data)
    words = [word for line in lines for word in re.split(rb"[\s,;\"]+", line) if not word.isascii()]
    sample = b" ".join(dict.fromkeys(words))[:50_000]
    fits = {
        page: match.chaos - match.coherence / 10
        for page in _CODE_PAGES
        if (match := from_bytes(sample, cp_isolation=[page], threshold=10, preemptive_behaviour=False).best())
    }
    if not fits:
        raise ValueError(f"{name} is not UTF-8, and its encoding is unclear. Pass --encoding.")
    # Western text has its accents among plain letters. With so little to go on, a detector can do no better.
    western = len(re.findall(rb"[\x80-\xff]{3}", sample)) * 10 <= len(set(words))
    if western and "cp1252" in fits and fits["cp1252"] <= min(fits.values()) + 0.5:
        return "cp1252"
    return min(fits, key=lambda page: fits[page])
