"""From chunks of bytes in any encoding to blocks of whole lines in UTF-8.

Lines end in LF, CRLF or CR, as for Arrow and Hadoop. A byte that does not decode stays invalid, so
that it is refused by line where it is part of an id and does no harm in a comment.
"""

import codecs
import re
from collections.abc import Iterable, Iterator

import numpy as np

from mr_bounded.io.read.limits import BLOCK_BYTES, HEAD_BYTES, MAX_LINE_BYTES
from mr_bounded.io.read.reading import Reading

_MARKS = {  # UTF-32's mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECLARED = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_KEEP_INVALID = "mr_bounded.keep_invalid"
codecs.register_error(_KEEP_INVALID, lambda error: ("\udcff", getattr(error, "end", 0)))


class LongLine(Exception):
    """The line after those handed out passes the limit. Whoever counts lines reports it."""

    cause = f"the line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB"


def detect_encoding(head: bytes, reading: Reading) -> str:
    head = head[:HEAD_BYTES]
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    if reading.options.encoding:
        return codecs.lookup(reading.options.encoding).name.removesuffix("-sig")
    if b"\0" in head:
        return _unmarked_utf16(head, reading)
    if head.isascii() and not _DECLARED.match(head):
        return "utf-8"
    if declared := _declared(head):
        return declared
    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(head)
    invalid = len(text) - len(text.encode("utf-8", "ignore").decode())
    # Other encodings form valid UTF-8 only by chance, so mostly valid text is UTF-8 with faults.
    if invalid <= len(text) - len(text.encode("ascii", "ignore")) - invalid:
        return "utf-8"
    reading.warn("it is not UTF-8 and is read as Windows-1252. If names look wrong, pass --encoding")
    return "cp1252"


def _declared(head: bytes) -> str | None:
    """The encoding that an XML declaration names, if the declaration itself is written in it."""
    match = _DECLARED.match(head)
    try:
        name = codecs.lookup(match[1].decode()).name if match else None
        return name if name and is_ascii_superset(name) else None
    except (LookupError, ValueError):
        return None


def _unmarked_utf16(head: bytes, reading: Reading) -> str:
    even, odd = head[::2].count(0), head[1::2].count(0)
    name = "utf-16-le" if odd > even else "utf-16-be"
    text = head[: len(head) & ~1].decode(name, "replace")
    if max(even, odd) * 10 > len(head) and not re.search("[\0-\x08\ufffd]", text[:-1]):
        return name
    raise reading.error(
        "it holds NUL bytes, so it is in no format that can be read. If it is text, pass --encoding"
    )


def is_ascii_superset(encoding: str) -> bool:
    """Whether lines can be cut before they are decoded."""
    sample = "\t\n\r #+,09~"
    return sample.encode(encoding) == sample.encode() and not encoding.startswith("iso2022")


def to_utf8(chunks: Iterable[bytes], encoding: str, reading: Reading) -> Iterator[bytes]:
    if encoding == "utf-8":
        yield from chunks
        return
    decoder = codecs.getincrementaldecoder(encoding)(_KEEP_INVALID)
    try:
        for chunk in chunks:
            yield decoder.decode(chunk).encode("utf-8", "surrogateescape")
        yield decoder.decode(b"", final=True).encode("utf-8", "surrogateescape")
    except UnicodeError as error:
        raise reading.error(f"it is not {encoding} ({error}). Name its encoding with --encoding") from None


def decode(line: bytes) -> str:
    """A line as text. Files joined with `cat` have a byte-order mark on any line."""
    return line.decode("utf-8", "surrogateescape").lstrip("\ufeff")


def line_blocks(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Chunks cut anew into blocks that end where a line does."""
    held: list[bytes | memoryview] = []
    size = 0
    for chunk in chunks:
        for at in range(0, len(chunk), BLOCK_BYTES):
            piece = chunk[at : at + BLOCK_BYTES]
            size += len(piece)
            # A CR at the very end may be half of a CRLF.
            end = size >= BLOCK_BYTES and (piece.rfind(b"\n") + 1 or piece.rfind(b"\r", 0, -1) + 1)
            if end:
                yield b"".join([*held, memoryview(piece)[:end]])
                held, size = [piece[end:]], len(piece) - end
            elif size > MAX_LINE_BYTES:
                *whole, _ = b"".join(held).splitlines(keepends=True)
                yield b"".join(whole)
                raise LongLine
            else:
                held.append(piece)
    if last := b"".join(held):
        yield last if last.endswith(b"\n") else last + b"\n"


def count_lines(block: bytes) -> int:
    codes = np.frombuffer(block, np.uint8)
    ends = codes == 10
    if b"\r" not in block:
        return int(np.count_nonzero(ends))
    returns = codes == 13
    return int(np.count_nonzero(ends | returns) - np.count_nonzero(returns[:-1] & ends[1:]))


def numbered_lines(
    chunks: Iterable[bytes], reading: Reading, strip: str = " \t"
) -> Iterator[tuple[int, str]]:
    """Each line with its number, without the blanks around it."""
    number = 0
    try:
        for block in line_blocks(chunks):
            for line in block.splitlines():
                number += 1
                yield number, decode(line).strip(strip)
    except LongLine:
        raise reading.error(LongLine.cause, number + 1) from None
