"""What has been computed on a block, kept while one strip after another passes it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar, cast

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array
from mr_bounded.graph.block import Block
from mr_bounded.kernel.primitives.csr import NODE

Result = TypeVar("Result")


@dataclass
class Memo:
    """It serves one query. The block's own strips have to pass in their order."""

    block: Block
    _known: dict[Hashable, object] = field(default_factory=dict)

    def once(self, name: Hashable, compute: Callable[[], Result]) -> Result:
        if name not in self._known:
            self._known[name] = compute()
        return cast(Result, self._known[name])

    @property
    def neighbours(self) -> int:
        return len(self.block.lists.offsets) - 1

    @cached_property
    def passed(self) -> Array:
        """For each list, how many of its members have passed as sources."""
        return np.zeros(self.neighbours, NODE)

    @cached_property
    def id_order(self) -> Array:
        return ids.order(self.block.ids)

    @cached_property
    def ascending_ids(self) -> pa.Array:
        return ids.take(self.block.ids, np.argsort(self.id_order))

    def places(self, names: pa.Array) -> Array:
        """Where these ids are in the block, or -1."""
        # Keeping the names keeps any other array from getting their `id`.
        return self.once(id(names), lambda: (names, ids.positions(names, self.block.ids).astype(np.int32)))[1]

    def lists_from(self, degree: float) -> int:
        """How many neighbours have this degree or more. They come first."""
        degrees, repeats = self.block.neighbour_runs
        return int(repeats[degrees >= degree].sum())
