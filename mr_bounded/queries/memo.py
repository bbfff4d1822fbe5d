"""What has been computed on a block, kept while one strip after another passes it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array
from mr_bounded.graph.block import Block
from mr_bounded.kernel.primitives.csr import NODE
from mr_bounded.queries.indices import INDICES

Result = TypeVar("Result")


@dataclass
class Memo:
    """It serves one query. The block's own strips have to pass in their order."""

    block: Block
    _known: dict[Hashable, Any] = field(default_factory=dict)

    def once(self, name: Hashable, compute: Callable[[], Result]) -> Result:
        if name not in self._known:
            self._known[name] = compute()
        return cast(Result, self._known[name])

    @property
    def neighbours(self) -> int:
        return len(self.block.lists.offsets) - 1

    @cached_property
    def seen(self) -> Array:
        """For each list, how many of its members have passed."""
        return np.zeros(self.neighbours, NODE)

    @cached_property
    def id_order(self) -> Array:
        return ids.order(self.block.ids)

    @cached_property
    def ascending_ids(self) -> pa.Array:
        return ids.take(self.block.ids, np.argsort(self.id_order))

    def lists_from(self, degree: int) -> int:
        """How many w have this degree or more. They come first."""
        degrees, repeats = self.block.neighbour_runs
        return int(repeats[degrees >= degree].sum())

    def weights(self, index: str) -> Array:
        """For each w, what it adds to the overlap of a pair. Empty where that is 1 for all."""
        (degree, repeats), weight = self.block.neighbour_runs, INDICES[index].weight
        if weight is None:
            return np.empty(0)
        # A common neighbour has degree 2 at least; the others' weights only have to be finite.
        return self.once(weight, lambda: np.repeat(weight(degree.clip(2).astype(float)), repeats))
