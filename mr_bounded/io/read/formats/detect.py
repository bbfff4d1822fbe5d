"""Telling a text file's format: by the option, then by content, then by extension."""

import re

from mr_bounded.io.read.options import BINARY_FORMATS
from mr_bounded.io.read.reading import Reading

_COMMENTS = r"\s*+(?:[#%][^\r\n]*+\s*+)*+"
_XML_PROLOG = r"\s*+(?:(?:<!--(?s:.*?)-->|<(?!!--)[?!][^>]*+>)[^<]*+)*+"
_SIGNATURES = {
    "mtx": r"\s*%+\s*MatrixMarket\s+matrix",
    "pajek": _COMMENTS + r"\*(?:vertices\s+\d|(?:network|partition|vector|permutation|cluster)\b)",
    "graphml": _XML_PROLOG + r"<(?:\w+:)?graphml\b",
    "gexf": _XML_PROLOG + r"<(?:\w+:)?gexf\b",
    "gml": _COMMENTS + r'(?:\w++\s++(?:"[^"]*+"|[\d.]++)\s++){0,9}graph\s*\[',
    "json": r'\s*+(?://[^\r\n]*+\s*+)*+(?:\{\s*"|\[\s*[\[{])',  # with comments it is refused as damaged
}
_FOREIGN = {
    "a web page (a failed download?)": r"\s*<(?:!doctype html|html)",
    "XML, but neither GraphML nor GEXF": r"\s*<(?:\?xml|!--)",
    "UCINET's DL format": r"\s*dl[\s,]+(?:n[rcm]?\s*=|n\s+\d+\s+(?:format|labels|data)|format\b)",
    "GDF": r"\s*(?:node|edge)def>",
    "DIMACS": r"\s*+(?:c(?:[ \t][^\r\n]*+)?[\r\n]\s*+)*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+\s+[acen]\s",
    "a Graphviz file": r"\s*(?:strict\s+)?(?:di)?graph\b[^\r\n{]*\{\s*[\r\n]",
    "a Git LFS pointer, not the data": r"version https://git-lfs",
    "a PDF": r"%PDF-\d",
}
_EXTENSIONS = {
    "adjlist": "adjlist",
    "adj": "adjlist",
    "sif": "sif",
    "mtx": "mtx",
    "graph": "metis",
    "metis": "metis",
    "gml": "gml",
    "graphml": "graphml",
    "gexf": "gexf",
}
_MAGIC = {b"PAR1\x15": "parquet", b"\x93NUMPY": "npy", b"MATLAB 5.0 MAT": "mat", b"MATLAB 7.3 MAT": "mat"}


def binary_format(head: bytes, reading: Reading) -> str | None:
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise reading.error("it is an old or encrypted Excel file. Save it as .xlsx or CSV")
    if head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257]:
        raise reading.error("it is a tar archive. Unpack it and name the edge list")
    if re.match(rb"\x80[\x02-\x05]", head):
        raise reading.error("it is a Python pickle, which can run code when read. Save it as an edge list")
    if reading.options.format in BINARY_FORMATS:
        return reading.options.format
    return next((kind for magic, kind in _MAGIC.items() if head.startswith(magic)), None)


def text_format(name: str, head: bytes, encoding: str, reading: Reading) -> str:
    if reading.options.format:
        return reading.options.format
    text = head[: 1 << 16].decode(encoding, "replace").removeprefix("\ufeff")
    if text.lstrip().startswith("<"):  # XML may open with a long comment
        text = head.decode(encoding, "replace").removeprefix("\ufeff")
    # The first character rules most of these out, which saves compiling them for every edge list.
    if not text[:1].isdigit():
        for kind, signature in _SIGNATURES.items():
            if re.match(signature, text, re.IGNORECASE):
                return kind
        for kind, signature in _FOREIGN.items():
            if re.match(signature, text, re.IGNORECASE):
                raise reading.foreign(kind)
    extension = re.search(r"\.(\w+)$", re.sub(r"(\.(gz|bz2|xz|zstd?|zip))+$", "", name.lower()))
    ending = extension[1] if extension else ""
    if ending == "tgf":
        raise reading.foreign("TGF")
    if ending == "mtx" and re.match(_COMMENTS + r"(?:[^\d\s]|\d+[,;])", text):  # neither a size nor an entry
        return "edgelist"
    return _EXTENSIONS.get(ending, "edgelist")
