"""From a file or pipe to chunks of unpacked bytes."""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import chain
from pathlib import PurePosixPath
from typing import IO

from mr_bounded.io.read.limits import BLOCK_BYTES, HEAD_BYTES, MAX_LAYERS
from mr_bounded.io.read.reading import Reading
from mr_bounded.io.read.stream.compression import check_expansion, compression_of, decompress

_NOT_A_TABLE = re.compile(r"(^|/)(\.|__MACOSX/|(readme|licen[cs]e)[^/]*$)|/$", re.IGNORECASE)


def peek(chunks: Iterator[bytes], size: int = HEAD_BYTES) -> tuple[bytes, Iterator[bytes]]:
    """The first chunks, `size` bytes or more if there are that many, and the whole stream again."""
    taken = []
    while size > 0 and (chunk := next(chunks, None)) is not None:
        taken.append(chunk)
        size -= len(chunk)
    head = b"".join(taken)
    return head, chain([head], chunks)


class Content:
    """The content of one input, with every layer of compression taken off."""

    def __init__(
        self, file: IO[bytes], reading: Reading, progress: Callable[[int], object], stack: ExitStack
    ) -> None:
        self.name = reading.name  # inside a zip, the member's
        self.container: str | None = None  # the format, if it is one that is a zip itself
        self._reading, self._progress, self._stack = reading, progress, stack
        self._file = file if file.seekable() and file.tell() == 0 else None
        self._stored = 0
        self.head, self.chunks = peek(self._read(file))
        layers: list[str] = []
        while kind := compression_of(self.head):
            if len(layers) == MAX_LAYERS:
                raise reading.error(f"it is packed more than {MAX_LAYERS} times over. Unpack it first")
            with reading.refusing_damage(kind):
                inner = self._member() if kind == "zip" else decompress(kind, self.chunks)
            if inner is None:
                break
            layers.append(kind)
            self._file = None
            self.head, self.chunks = peek(self._unpack(kind, inner))
        reading.report["compression"] = "+".join(layers) or None

    def seekable(self) -> IO[bytes]:
        """The content as a file with random access: the input itself, or else a temporary copy."""
        if self._file is None:
            import tempfile

            self._file = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            self._file.writelines(self.chunks)
        else:
            self._advance(self._file.seek(0, io.SEEK_END) - self._stored)
        self._file.seek(0)
        return self._file

    def _advance(self, size: int) -> None:
        if size > 0:
            self._stored += size
            self._progress(size)

    def _read(self, file: IO[bytes]) -> Iterator[bytes]:
        try:
            while chunk := file.read(BLOCK_BYTES):
                self._advance(len(chunk))
                yield chunk
        except OSError as error:
            raise self._reading.error(f"it cannot be read ({error})") from None

    def _unpack(self, kind: str, chunks: Iterator[bytes]) -> Iterator[bytes]:
        size = 0
        with self._reading.refusing_damage(kind):
            for chunk in chunks:
                size += len(chunk)
                check_expansion(size, self._stored, self._reading)
                yield chunk

    def _member(self) -> Iterator[bytes] | None:
        """The one table in a zip, or None if the zip is a workbook or NumPy's."""
        import zipfile

        archive = self._stack.enter_context(zipfile.ZipFile(self.seekable()))
        if "xl/workbook.xml" in archive.namelist():
            self.container = "xlsx"
        elif archive.namelist() and all(name.endswith(".npy") for name in archive.namelist()):
            self.container = "npz"
        if self.container:
            return None
        tables = [info for info in archive.infolist() if not _NOT_A_TABLE.search(info.filename)]
        if len(tables) != 1:
            names = [PurePosixPath(info.filename).name for info in tables[:5]]
            raise self._reading.error(
                f"the zip holds {len(tables)} files {names}, not one table. Unpack it and name the edge list"
            )
        if tables[0].flag_bits & 1 or tables[0].compress_type not in (0, zipfile.ZIP_DEFLATED):
            # zipfile unpacks its other methods with no bound on memory.
            raise self._reading.error("the zip has a password or an unusual method. Unpack it first")
        self.name = tables[0].filename
        member = self._stack.enter_context(archive.open(tables[0]))
        return iter(partial(member.read, BLOCK_BYTES), b"")
