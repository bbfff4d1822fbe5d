"""Telling an object's shape. Each library is recognised by its objects, and none is imported."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from mr_bounded.io.read.reading import Reading
from mr_bounded.io.shapes.edge_columns import EdgeColumns
from mr_bounded.io.shapes.graphs import of_igraph, of_networkx
from mr_bounded.io.shapes.items import of_items, of_mapping, of_series
from mr_bounded.io.shapes.tables import of_array, of_frame, of_matrix, of_pandas


def edge_columns_of(graph: Any, reading: Reading) -> EdgeColumns:
    libraries = {kind.__module__.partition(".")[0] for kind in type(graph).__mro__}
    if "networkx" in libraries and hasattr(graph, "adj"):
        return of_networkx(graph, reading)
    if "igraph" in libraries and hasattr(graph, "vs"):
        return of_igraph(graph, reading)
    if reading.options.node_attribute and not reading.options.is_side_file:
        raise reading.error("its nodes have no attributes. Drop --node-attribute")
    if "scipy" in libraries:
        return of_matrix(graph, reading)
    if isinstance(graph, np.ndarray) and (graph.ndim != 1 or graph.dtype != object):
        return of_array(np.asarray(graph), reading)
    if "pandas" in libraries and hasattr(graph, "columns"):
        return of_pandas(graph, reading)
    if isinstance(graph, pa.Array | pa.ChunkedArray):
        return of_items(graph.to_pylist(), reading)
    if "polars" in libraries and hasattr(graph, "collect"):  # a LazyFrame
        return edge_columns_of(graph.collect(), reading)
    if hasattr(graph, "to_list"):
        return of_series(graph, reading)
    if hasattr(graph, "__arrow_c_stream__"):
        table = graph.to_arrow() if "polars" in libraries else pa.table(graph)
        return of_frame(table.column_names, lambda at, rows: table.column(at)[:rows], reading)
    return of_mapping(graph, reading) if isinstance(graph, Mapping) else of_items(graph, reading)
