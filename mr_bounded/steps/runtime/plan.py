"""All that the client tells the tasks. Every task loads it, so each phase gets only what it uses."""

from __future__ import annotations

import pickle
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, cast

import pyarrow as pa

from mr_bounded.base.settings import TASK_MEMORY
from mr_bounded.graph.degrees import GraphDegrees, PartHistograms
from mr_bounded.graph.view import View
from mr_bounded.io.write.formats import TableFormat
from mr_bounded.queries.query import Query
from mr_bounded.steps.runtime.task_store import LocalTaskStore, TaskStore

if TYPE_CHECKING:
    from mr_bounded.io.read.splits import SplitLayout


class ResultFiles(NamedTuple):
    """Where and how the last tasks write the result."""

    folder: str
    format: TableFormat
    schema: pa.Schema


@dataclass(frozen=True)
class Plan:
    lower_bound: int
    view: View = field(default_factory=View)
    parts: int = 1  # of the nodes, in Steps 1 and 2
    task_memory: int = TASK_MEMORY  # for each core
    layouts: dict[str, SplitLayout] = field(default_factory=dict)  # of the files that tasks parse, by URI
    pickled_query: bytes = b""  # it may hold millions of pairs, which only Step 4 wants
    nodes: pa.Array | None = None  # if the query is about these alone, and the steps serve no other
    store: TaskStore = field(default_factory=LocalTaskStore)
    result: ResultFiles | None = None  # without it, the rows come back to the client as records
    exclusion_files: frozenset[str] = frozenset()  # those of the files that hold excluded pairs, not edges
    notes_folder: str | None = None  # where each reducer leaves a copy of its notes

    # These are known once Step 1 has run.
    degrees: GraphDegrees = field(default_factory=lambda: GraphDegrees.of([]))
    part_histograms: tuple[PartHistograms, ...] = ()  # of the x and of the w
    semi_join_keys: pa.Array | None = None  # the ids of the only lists that are needed
    cuts: tuple[int, ...] = (0, 0)  # each block's first node, and then the number of survivors
    with_neighbour_ids: bool = False

    # And these once Step 3 has.
    held_blocks: int = 1  # that a counting task holds at once
    threads: int = 1  # of a counting task
    block_files: dict[int, dict[str, int]] = field(default_factory=dict)  # each block's, with their sizes

    @cached_property
    def query(self) -> Query:
        return cast(Query, pickle.loads(self.pickled_query))

    @property
    def blocks(self) -> int:
        return len(self.cuts) - 1

    @property
    def survivors(self) -> int:
        return self.cuts[-1]

    def for_phase(self, name: str) -> Plan:
        """Without what only other phases use."""
        return replace(
            self,
            layouts={} if name in ("invert", "group", "count") else self.layouts,
            part_histograms=self.part_histograms if name == "invert" else (),
            pickled_query=self.pickled_query if name == "count" else b"",
            result=self.result if name == "count" else None,
        )
