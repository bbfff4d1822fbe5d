"""Limits on input: far above what people bring, and low enough to refuse a bad file in bounded memory."""

MAX_LINE_BYTES = 32 << 20  # an adjacency list of three million neighbours fits
MAX_FIELDS = 1 << 20  # in a row of an edge list
MAX_ID_BYTES = 1 << 16
MAX_DEPTH = 100  # of GML lists and XML elements
MAX_NAMED_NODES = 20_000_000  # GML and Pajek keep a table of names in memory
MAX_LAYERS = 3  # of compression, such as a gzip file in a zip
MAX_EXPANSION = 500  # edge lists shrink about 4 times and XML about 50; a gzip bomb reaches 1,000
FREE_EXPANSION_BYTES = 256 << 20  # below this size any ratio passes
MAX_XZ_MEMORY = 512 << 20  # `xz -9` needs 65 MiB
MAX_SHEET_ROWS = 1 << 20  # Excel's own
MAX_WORKBOOK_BYTES = 1 << 30  # unpacked; openpyxl holds a workbook's strings in memory
MAX_ARRAY_BYTES = 4 << 30  # unpacked; NumPy's and MATLAB's arrays are read whole
MAX_JSON_BYTES = 512 << 20  # a document is read whole, and takes about ten times its size

HEAD_BYTES = 1 << 20  # what detection looks at
BLOCK_BYTES = 1 << 20  # small enough to stay in cache between the passes over it
BATCH_ROWS = 1 << 20
