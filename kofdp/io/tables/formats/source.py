"""From a path to text: reading, unpacking and decoding."""

import codecs
import io
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from xopen import xopen

from kofdp.findings import Finding, noted
from kofdp.io.tables import limits

PathLike = str | os.PathLike[str]
_PIECE = 2**24
_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gb18030", "big5"]
_ENCODINGS += [f"cp{page}" for page in (1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 932, 949)]
_OTHER_FORMATS = {
    b"ARROW1\x00": "an Arrow or Feather file",
    b"%PDF-": "a PDF document",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy file",
    b"\x6c\x1b\x01": "a PLINK file, which only kofdp gwas reads",
    b"RDX": "an R data file",
}


def name_of(path: PathLike) -> str:
    return "standard input" if path == "-" else Path(path).name


def opened(path: PathLike) -> AbstractContextManager[BinaryIO]:
    """The file, or standard input for "-"."""
    if path == "-":
        return nullcontext(sys.stdin.buffer)
    if (path := Path(path).expanduser()).is_dir():
        raise ValueError(f"{path} is a folder. Name the table in it.")
    return path.open("rb")


def read_bytes(path: PathLike) -> tuple[str, bytes]:
    """A name for messages, and the bytes of the file."""
    with opened(path) as file:
        limits.check(name := name_of(path), size=0 if path == "-" else os.fstat(file.fileno()).st_size)
        return name, joined(iter(lambda: file.read(_PIECE), b""), name)


@contextmanager
def reading(name: str, remedy: str = "Copy or export it again.", *, kind: str = "") -> Iterator[None]:
    """Turn a library's complaint about a file, which may be of a known `kind`, into an error that names it."""
    try:
        yield
    except (MemoryError, ImportError):
        raise
    except Exception as error:
        said = error.args[0] if error.args and isinstance(error.args[0], bytes) else str(error).encode()
        cause = " ".join(said.decode(errors="replace").split()).removeprefix("Error: ").rstrip(".")
        fault = f"is a damaged or incomplete {kind}" if kind else "cannot be read"
        raise ValueError(f"{name} {fault}: {cause or 'it is malformed'}. {remedy}") from error


def unpacked(file: Any, name: str, size: int) -> Iterator[bytes]:
    """What a binary `file` holds, in pieces of `size` bytes, whether or not it is compressed."""
    with reading(name, kind="compressed file"):
        yield from iter(partial(xopen(file, "rb", threads=0).read, size), b"")


def unpack(data: bytes, name: str) -> bytes:
    return joined(unpacked(io.BytesIO(data), name, max(len(data), _PIECE)), name)


def is_lines(start: bytes) -> bool:
    """Whether a stream that opens with `start` can be read line by line: it is neither binary nor UTF-16."""
    return not re.search(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]", start[:1024])


def encoding_of(data: bytes) -> str:
    """The detector sees only the lines that are not plain ASCII: a table's digits would drown its few words."""
    if data.isascii() and 0 not in data:
        return "utf-8"
    import chardet

    sample = b"".join(islice((line for line in io.BytesIO(data) if not line.isascii() or 0 in line), 1000))
    found = chardet.detect(sample, max_bytes=len(sample), include_encodings=_ENCODINGS, compat_names=False)
    return found["encoding"] or "utf-8"


def to_utf8(data: bytes, encoding: str | None, name: str, findings: list[Finding], before: int = 0) -> bytes:
    """The text in `data` as UTF-8, with a plain newline at the end of each line. It follows `before` lines."""
    kind = next((kind for start, kind in _OTHER_FORMATS.items() if data.startswith(start)), None)
    _refuse(name, kind)
    is_guessed, encoding = not encoding, encoding or encoding_of(data)
    note = noted("tables.encoding", file=name, encoding=encoding)
    if is_guessed and not encoding.startswith("utf-8") and note not in findings:
        findings.append(note)
    try:
        data = data if encoding == "utf-8" and data.isascii() else data.decode(encoding).encode()
    except LookupError:
        raise ValueError(f"--encoding does not know {encoding!r}. Try utf-8, utf-16 or cp1252.") from None
    except UnicodeError as error:
        line = before + data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise ValueError(
            f"{name}, line {line}: this is not {encoding} text. Correct the line, or pass the right --encoding."
        ) from None
    if places := [data.find(control) for control in (0x00, 0x1E, 0x1F) if control in data]:
        line = before + data.count(b"\n", 0, min(places)) + 1
        _refuse(name, f"not plain text: line {line} holds the control character {data[min(places)]:#04x}")
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    if re.match(rb'\s*(?:<(?:\?xml|!doctype|html|table)|\[?\s*\{\s*")', data[:200], re.IGNORECASE):
        _refuse(name, "HTML, XML or JSON")
    data = data.removesuffix(b"\x1a")  # DOS programs end a file with Ctrl-Z
    if b"\r" not in data:
        return data
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def whole_lines(
    parts: Iterable[bytes], encoding: str | None, name: str, findings: list[Finding]
) -> Iterator[tuple[bytes, int]]:
    """`to_utf8` of the lines that each of the `parts` completes, and the number of lines before them."""
    rest, ended_with_return, before = b"", False, 0
    for part in parts:
        data = rest + (part.removeprefix(b"\n") if ended_with_return else part)
        ended_with_return, end = part.endswith(b"\r"), max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        if end:
            yield (text := to_utf8(data[:end], encoding, name, findings, before)), before
            before += text.count(b"\n")
        if len(rest := data[end:]) > _PIECE:
            raise ValueError(f"{name}, line {before + 1} is over the limit of {_PIECE:,} bytes. Split it.")
    if rest:
        yield to_utf8(rest, encoding, name, findings, before) + b"\n", before


def _refuse(name: str, kind: str | None) -> None:
    if kind:
        raise ValueError(f"{name} is {kind}. Save the table as CSV, TSV, xlsx or Parquet.")


def joined(pieces: Iterable[bytes], name: str) -> bytes:
    """The `pieces` of a file as one, unless that is past the limit."""
    kept, size = [], 0
    for piece in pieces:
        limits.check(name, size=(size := size + len(piece)))
        kept.append(piece)
    return b"".join(kept)
