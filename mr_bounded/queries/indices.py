"""Local similarity indices, as Lü and Zhou's survey defines them. To add one, write its formula here.

A formula gets the pairs' overlap and the two degrees in the original graph. The overlap is the number
of common neighbours or, if the index gives a `weight`, the sum of that over their degrees.

>>> import numpy as np
>>> INDICES["jaccard"].score(np.array([2]), np.array([3]), np.array([3]))
array([0.5])
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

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


ALIASES = {"aa": "adamic-adar", "ra": "resource-allocation", "pa": "preferential-attachment"}


def index_names(given: str | Iterable[str]) -> tuple[str, ...]:
    """Full names without repeats, from a list or from text with commas.

    >>> index_names("CN, aa, Adamic_Adar")
    ('cn', 'adamic-adar')
    """
    names: list[str] = []
    for written in given.split(",") if isinstance(given, str) else given:
        name = str(written).strip().lower().replace("_", "-")
        if name not in {*INDICES, *ALIASES, "all"}:
            raise InputError(f"unknown index {written!r}; choose from {', '.join(INDICES)}")
        names += INDICES if name == "all" else [ALIASES.get(name, name)]
    return tuple(dict.fromkeys(names))


def one_index(given: str) -> str:
    names = index_names(given)
    if len(names) != 1:
        raise InputError(f"this takes one index, not {given!r}")
    return names[0]
