"""Local similarity indices, as Lü and Zhou's survey defines them. To add one, write its formula here.

A formula gets the pairs' overlap and the two degrees in the original graph. The overlap is the number
of common neighbours or, if the index gives a `weight`, the sum of that over their degrees.

>>> import numpy as np
>>> INDICES["jaccard"].score(np.array([2]), np.array([3]), np.array([3]))
array([0.5])
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any, Literal

from mr_bounded.base.errors import InputError

Formula = Callable[[Any, Any, Any], Any]  # over float arrays
Weight = Callable[[Any], Any]


@dataclass(frozen=True)
class Index:
    formula: Formula
    weight: Weight | None = None

    @property
    def is_sum(self) -> bool:
        """Whether the score is the overlap itself, which lets the kernel rank pairs unaided."""
        return self.formula is _overlap

    def score(self, overlap: Any, kx: Any, ky: Any) -> Any:
        import numpy as np

        with np.errstate(invalid="ignore"):
            scores = self.formula(*(values.astype(np.float64, copy=False) for values in (overlap, kx, ky)))
        return np.fmax(scores, 0.0)  # an isolated node gives 0 / 0


def _overlap(overlap: Any, kx: Any, ky: Any) -> Any:
    return overlap


def _inverse_log(k: Any) -> Any:
    import numpy as np

    return 1 / np.log(k)


def _inverse_log1p(s: Any) -> Any:
    import numpy as np

    return 1 / np.log1p(s)


INDICES = {
    "cn": Index(_overlap),
    "jaccard": Index(lambda cn, kx, ky: cn / (kx + ky - cn)),
    "salton": Index(lambda cn, kx, ky: (cn * cn / (kx * ky)) ** 0.5),
    "sorensen": Index(lambda cn, kx, ky: 2 * cn / (kx + ky)),
    "hub-promoted": Index(lambda cn, kx, ky: cn / kx.clip(max=ky)),
    "hub-depressed": Index(lambda cn, kx, ky: cn / kx.clip(min=ky)),
    "leicht-holme-newman": Index(lambda cn, kx, ky: cn / (kx * ky)),
    "adamic-adar": Index(_overlap, weight=_inverse_log),
    "resource-allocation": Index(_overlap, weight=lambda k: 1 / k),
    "preferential-attachment": Index(lambda cn, kx, ky: kx * ky),
}


@dataclass(frozen=True)
class WeightedIndex:
    """Its overlap is the sum of a term of wxz and wzy, times the `weight` of z's total weight.

    In place of the degrees, its formula gets the nodes' total weights or, for products, their rows' lengths.
    """

    term: Literal["sum", "least", "product"]
    index: Index


WEIGHTED = {
    "weighted-cn": WeightedIndex("sum", Index(_overlap)),
    "weighted-adamic-adar": WeightedIndex("sum", Index(_overlap, weight=_inverse_log1p)),
    "weighted-resource-allocation": WeightedIndex("sum", Index(_overlap, weight=lambda s: 1 / s)),
    "weighted-jaccard": WeightedIndex("least", Index(lambda m, sx, sy: m / (sx + sy - m))),
    "cosine": WeightedIndex("product", Index(lambda dot, lx, ly: dot / (lx * ly))),
}


@dataclass(frozen=True)
class ThreeStepIndex:
    """(common CN + Σ weight(ku) weight(kv) over the walks x, u, v, y) / unit."""

    weight: Weight
    common: float = 0.0
    unit: float = 1.0  # so that the sums can be whole numbers, which add up exactly


THREE_STEP = {
    "l3": ThreeStepIndex(lambda k: k**-0.5),
    "local-path": ThreeStepIndex(lambda k: k**0, common=100.0, unit=100.0),
}
TWO_STEP = (*INDICES, *WEIGHTED)
NAMES = (*TWO_STEP, *THREE_STEP)
ALIASES = {"aa": "adamic-adar", "ra": "resource-allocation", "pa": "preferential-attachment"}


def index_names(
    given: str | Iterable[str], among: Collection[str] = INDICES, every: Iterable[str] = INDICES
) -> tuple[str, ...]:
    """Full names without repeats, from a list or from text with commas. `all` stands for `every`.

    >>> index_names("CN, aa, Adamic_Adar")
    ('cn', 'adamic-adar')
    """
    names: list[str] = []
    for written in given.split(",") if isinstance(given, str) else given:
        name = str(written).strip().lower().replace("_", "-")
        name = ALIASES.get(name, name)
        if name in THREE_STEP and name not in among:
            raise InputError(
                f"{name} scores pairs with no common neighbour too; it is for score, predict and evaluate"
            )
        if name != "all" and name not in among:
            raise InputError(f"unknown index {written!r}; choose from {', '.join(among)}")
        names += every if name == "all" else [name]
    return tuple(dict.fromkeys(names))


def one_index(given: str, among: Collection[str] = NAMES) -> str:
    names = index_names(given, among)
    if len(names) != 1:
        raise InputError(f"this takes one index, not {given!r}")
    return names[0]
