"""Streaming decompression. A codec is known by content, and its library is loaded only when needed."""

import io
import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import pyarrow as pa

from mr_bounded.io.read.limits import BLOCK_BYTES, FREE_EXPANSION_BYTES, MAX_EXPANSION, MAX_XZ_MEMORY
from mr_bounded.io.read.reading import Reading

_MAGIC = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\0",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "zip": rb"PK(\x03\x04|\x05\x06)",
}


def compression_of(head: bytes) -> str | None:
    return next((kind for kind, magic in _MAGIC.items() if re.match(magic, head)), None)


def check_expansion(unpacked: int, stored: int, reading: Reading) -> None:
    if unpacked > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * stored):
        raise reading.error(
            f"it unpacks to more than {MAX_EXPANSION} times its size, as a decompression bomb does. "
            "If you trust it, unpack it first"
        )


def decompress(kind: str, chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The content of one or more joined streams, in bounded pieces."""
    if kind == "zstd":
        with pa.CompressedInputStream(io.BufferedReader(_ChunkFile(chunks)), kind) as file:
            yield from iter(partial(file.read, BLOCK_BYTES), b"")
        return
    # bz2.open and lzma.open would take a damaged second stream for the end of the file.
    stream: Any = None
    for data in chunks:
        while stream or (data := data.lstrip(b"\0")):  # zeros may pad a stream
            stream = stream or _decompressor(kind)
            yield (piece := stream.decompress(data, BLOCK_BYTES))
            data = getattr(stream, "unconsumed_tail", b"")
            if stream.eof:
                data, stream = stream.unused_data, None
            elif not (piece or data):
                break
    if stream:
        raise EOFError("it ends in mid-stream")


def _decompressor(kind: str) -> Any:
    if kind == "gzip":
        import zlib

        return zlib.decompressobj(16 + zlib.MAX_WBITS)
    if kind == "bzip2":
        import bz2

        return bz2.BZ2Decompressor()
    import lzma

    return lzma.LZMADecompressor(lzma.FORMAT_XZ, MAX_XZ_MEMORY)


class _ChunkFile(io.RawIOBase):
    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks, self._rest = filter(None, chunks), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        rest = self._rest or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(rest))
        buffer[:size], self._rest = rest[:size], rest[size:]
        return size
