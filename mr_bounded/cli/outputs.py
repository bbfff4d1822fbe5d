"""Everything that one command writes: its result, its summary and its plot."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pyarrow as pa

from mr_bounded.analysis.questions import Rows
from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, text_array
from mr_bounded.base.errors import InputError
from mr_bounded.base.settings import is_uri
from mr_bounded.cli import evaluation
from mr_bounded.engines.engine import Engine
from mr_bounded.io.source import Source
from mr_bounded.io.write import formats
from mr_bounded.io.write.results import schema_with_id_type
from mr_bounded.io.write.staging import Staging, check_plot, is_file_name
from mr_bounded.queries.query import Query

if TYPE_CHECKING:
    from mr_bounded.engines.cluster.engine import ClusterEngine

LOCAL_RESULT = "this result is put together on this machine; give -o a local path"


def side_files(options: Namespace) -> list[str]:
    """The files that are read besides INPUT."""
    files = [getattr(options, name, None) for name in ("pairs", "nodes", "targets", "exclude")]
    return [*filter(None, files), *evaluation.side_files(options)]


class Outputs(ExitStack):
    """Files appear when the `with` block ends well, and not otherwise."""

    def __init__(self, options: Namespace, sources: Sequence[Source]) -> None:
        super().__init__()
        self._options, self._name = options, options.output
        self._inputs = [path for source in sources for path in source.paths]
        self._inputs += map(Path, side_files(options))

    def __enter__(self) -> Self:
        options, plot = self._options, getattr(self._options, "plot", None)
        if self._name and getattr(options, "count_only", False):
            raise InputError("--count-only writes no pairs, so it takes no -o; --summary keeps its figures")
        if plot:
            check_plot(plot)
        with ExitStack() as claims:
            staging = claims.enter_context(Staging(self._inputs))
            if self._name and not is_uri(self._name):
                self._result = staging.claim(
                    self._name, folder=not is_file_name(self._name), overwrite=options.overwrite
                )
            to_file = options.summary not in (None, "-", "/dev/stdout")
            self._summary = staging.claim(options.summary) if to_file else None
            self._plot = staging.claim(plot) if plot else None
            self.push(claims.pop_all())
        return self

    def write(self, rows: Rows, engine: Engine | None = None) -> None:
        if hasattr(rows.tables, "close"):
            self.callback(rows.tables.close)  # which stops the engine, if writing fails
        schema = schema_with_id_type(rows.schema, pa.int64() if self._options.integer_ids else pa.string())
        if is_uri(self._name):
            if not (engine and rows.query):
                raise InputError(LOCAL_RESULT)
            engine.publish(rows.query, schema, self._name, self._options.overwrite)
        else:
            place = self._result if self._name else sys.stdout.buffer
            if engine and rows.query and engine.settings.runner != "memory":
                engine.write(rows.query, schema, self._name, place)
            else:
                formats.write_result(rows.tables, schema, self._name, place)
        rows.afterwards()

    def write_sets(self, sets: dict[str, pa.Table]) -> None:
        """A file for each in a folder, or else one table whose column `set` tells them apart."""
        if self._name and not is_uri(self._name) and not is_file_name(self._name):
            formats.write_sets(sets, self._result)
            return
        marked = [
            ids.with_text_ids(rows).add_column(2, "set", pa.repeat(text_array([name])[0], len(rows)))
            for name, rows in sets.items()
        ]
        self.write(Rows.of(pa.concat_tables(marked, promote_options="default")))

    def write_records(self, engine: "ClusterEngine", query: Query) -> None:
        if is_file_name(self._name or ""):
            raise InputError(f"this step writes a folder of records, not a table such as {self._name}")
        if is_uri(self._name):
            engine.publish_records(query, self._name, self._options.overwrite)
            return
        lines: Iterable[bytes] = self.enter_context(closing(engine.records(query)))
        if self._name:
            formats.write_folder(lines, [], self._result)
        else:
            formats.write_chunks(lines, sys.stdout.buffer)

    def write_summary(self, summaries: list[dict[str, Any]]) -> None:
        several = getattr(self._options, "overlay", False)
        text = json.dumps(summaries if several else summaries[0], indent=2) + "\n"
        if self._summary:
            self._summary.write_text(text)
        elif self._options.summary:
            sys.stdout.write(text)

    def plot_tables(self, graphs: list[tuple[str, pa.Table]], index: str) -> None:
        if self._plot:
            from mr_bounded.io.write.plots import draw_tables

            draw_tables(graphs, index, self._plot, self._options.plot)

    def plot_curves(self, curves: Mapping[str, Sequence[tuple[Array, Array, Array]]]) -> None:
        if self._plot:
            from mr_bounded.io.write.plots import draw_curves

            draw_curves(curves, self._plot, self._options.plot)
