"""Telling a text file's format: by the option, then by content, then by extension."""

import re

from mr_bounded.io.read.reading import Reading

_COMMENTS = r"\s*+(?:[#%][^\r\n]*+\s*+)*+"
_XML_PROLOG = r"\s*+(?:<[?!][^>]*+>[^<]*+)*+"
_SIGNATURES = {
    "mtx": r"\s*%+\s*MatrixMarket\s+matrix",
    "pajek": _COMMENTS + r"\*(?:vertices\s+\d|network\b)",
    "graphml": _XML_PROLOG + r"<(?:\w+:)?graphml\b",
    "gml": _COMMENTS + r'(?:\w++\s++(?:"[^"]*+"|[\d.]++)\s++){0,9}graph\s*\[',
}
_FOREIGN = {
    "a web page (a failed download?)": r"\s*<(?:!doctype html|html)",
    "XML, but not GraphML": r"\s*<(?:\?xml|gexf)",
    "JSON": r'\s*(?:\{\s*"|\[\s*[\[{])',
    "a Graphviz file": r"\s*(?:strict\s+)?(?:di)?graph\b[^\r\n{]*\{\s*[\r\n]",
    "a Git LFS pointer, not the data": r"version https://git-lfs",
    "a PDF": r"%PDF-\d",
}
_EXTENSIONS = {
    "adjlist": "adjlist",
    "adj": "adjlist",
    "mtx": "mtx",
    "graph": "metis",
    "metis": "metis",
    "gml": "gml",
    "graphml": "graphml",
}


def binary_format(head: bytes, reading: Reading) -> str | None:
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise reading.error("it is an old or encrypted Excel file. Save it as .xlsx or CSV")
    if head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257]:
        raise reading.error("it is a tar archive. Unpack it and name the edge list")
    if reading.options.format in ("parquet", "xlsx"):
        return reading.options.format
    return "parquet" if head.startswith(b"PAR1\x15") else None


def text_format(name: str, head: bytes, encoding: str, reading: Reading) -> str:
    if reading.options.format:
        return reading.options.format
    text = head[: 1 << 16].decode(encoding, "replace").removeprefix("\ufeff")
    # The first character rules most of these out, which saves compiling them for every edge list.
    if not text[:1].isdigit():
        for kind, signature in _SIGNATURES.items():
            if re.match(signature, text, re.IGNORECASE):
                return kind
        for kind, signature in _FOREIGN.items():
            if re.match(signature, text, re.IGNORECASE):
                raise reading.error(f"it looks like {kind}. Save it as an edge list, or pass --format")
    extension = re.search(r"\.(\w+)$", re.sub(r"(\.(gz|bz2|xz|zstd?|zip))+$", "", name.lower()))
    return _EXTENSIONS.get(extension[1] if extension else "", "edgelist")
