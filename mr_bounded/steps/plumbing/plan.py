"""All that the client tells the tasks."""

import pickle
from dataclasses import dataclass, field
from typing import Any, cast

from mr_bounded.base.settings import TASK_MEMORY
from mr_bounded.graph.view import View
from mr_bounded.queries.query import Query


@dataclass(frozen=True)
class Plan:
    lower_bound: int
    view: View = field(default_factory=View)
    parts: int = 1  # of the nodes, in Steps 1 and 2
    blocks: int | None = None  # B, unless Step 3 is to choose it
    task_memory: int = TASK_MEMORY
    slots: int = 1  # the number of tiles to aim at, if the graph is large enough
    cores: int = 1  # for the counting tasks of one machine to share
    layouts: dict[str, dict[str, Any]] = field(default_factory=dict)  # of the files that tasks parse, by URI
    lists_pairs: bool = False
    pickled_query: bytes = b""  # it may hold millions of pairs, which only Step 4 wants

    @property
    def query(self) -> Query:
        return cast(Query, pickle.loads(self.pickled_query))
