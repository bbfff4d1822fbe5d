"""All that the client tells the tasks."""

import pickle
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

import pyarrow as pa

from mr_bounded.base.settings import TASK_MEMORY
from mr_bounded.graph.degrees import GraphDegrees, PartHistograms
from mr_bounded.graph.view import View
from mr_bounded.queries.query import Query


@dataclass(frozen=True)
class Plan:
    lower_bound: int
    view: View = field(default_factory=View)
    parts: int = 1  # of the nodes, in Steps 1 and 2 and in a merge
    task_memory: int = TASK_MEMORY
    layouts: dict[str, dict[str, Any]] = field(default_factory=dict)  # of the files that tasks parse, by URI
    pickled_query: bytes = b""  # it may hold millions of pairs, which only Step 4 wants
    nodes: pa.Array | None = None  # if the query is about these alone, and the steps serve no other
    # These are known once Step 1 has run.
    degrees: GraphDegrees = field(default_factory=lambda: GraphDegrees.of([]))
    part_histograms: tuple[PartHistograms, ...] = ()  # of the x and of the w
    semi_join_keys: pa.Array | None = None  # the ids of the only lists that are needed
    cuts: tuple[int, ...] = (0, 0)  # each block's first node, and then the number of survivors
    threads: int = 1  # of a counting task
    side_data: tuple[str, ...] = ()  # the files and folders in which a task finds the blocks

    @cached_property
    def query(self) -> Query:
        return cast(Query, pickle.loads(self.pickled_query))

    @property
    def blocks(self) -> int:
        return len(self.cuts) - 1

    @property
    def survivors(self) -> int:
        return self.cuts[-1]
