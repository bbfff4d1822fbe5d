"""The local similarity indices of Lü and Zhou's survey (2011). To add one, write its formula here.

A formula is written as for NumPy arrays, with arithmetic, powers, `sqrt`, `log`, `minimum` and `maximum`.
Degrees are those of the whole graph. Every command then takes the new index, and `--help` shows its summary.
`--help` imports this module, so it imports nothing heavy.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, ClassVar, Literal

from mr_bounded.base.errors import InputError
from mr_bounded.queries.path_indices import PATH_INDICES

Formula = Callable[[Any, Any, Any], Any]  # of the overlap and the two nodes' degrees
Contribution = Callable[[Any], Any]  # of a common neighbour's degree


def _from_numpy(name: str) -> Callable[..., Any]:
    return lambda *values: getattr(import_module("numpy"), name)(*values)


sqrt, log, log1p, minimum, maximum = map(_from_numpy, ["sqrt", "log", "log1p", "minimum", "maximum"])


@dataclass(frozen=True)
class CountIndex:
    """A formula of cn, kx and ky, the same for (x, y) as for (y, x). Without one, the score is cn.

    Ranking prunes by the formula's shape, which `kernel/topk/length_filter.py` describes and a test checks.
    """

    summary: str
    formula: Formula | None = None
    follows_from_cn: ClassVar[bool] = True
    can_prune: ClassVar[bool] = True


@dataclass(frozen=True)
class SumIndex:
    """The sum of each common neighbour's contribution, which is positive and never rises with its degree."""

    summary: str
    contribution: Contribution
    follows_from_cn: ClassVar[bool] = False
    can_prune: ClassVar[bool] = True


@dataclass(frozen=True)
class WeightedIndex:
    """Its overlap is the sum, over the common neighbours z, of a term of the edge weights wxz and wzy.

    A `contribution` of z's total weight multiplies the term. In place of degrees, a `formula` gets the two
    nodes' total weights or, if the term is the product, the Euclidean lengths of their rows.
    """

    summary: str
    term: Literal["sum", "least", "product"]
    contribution: Contribution | None = None
    formula: Formula | None = None
    follows_from_cn: ClassVar[bool] = False
    can_prune: ClassVar[bool] = False  # no degree bounds a score, so a ranking reads every list


INDICES: dict[str, CountIndex | SumIndex] = {
    "cn": CountIndex("the number of common neighbours"),
    "jaccard": CountIndex("cn / (kx + ky - cn)", lambda cn, kx, ky: cn / (kx + ky - cn)),
    "salton": CountIndex("cn / sqrt(kx ky)", lambda cn, kx, ky: sqrt(cn * cn / (kx * ky))),
    "sorensen": CountIndex("2 cn / (kx + ky)", lambda cn, kx, ky: 2 * cn / (kx + ky)),
    "hub-promoted": CountIndex("cn / min(kx, ky)", lambda cn, kx, ky: cn / minimum(kx, ky)),
    "hub-depressed": CountIndex("cn / max(kx, ky)", lambda cn, kx, ky: cn / maximum(kx, ky)),
    "leicht-holme-newman": CountIndex("cn / (kx ky)", lambda cn, kx, ky: cn / (kx * ky)),
    "adamic-adar": SumIndex("sum of 1 / log kz", lambda kz: 1 / log(kz)),
    "resource-allocation": SumIndex("sum of 1 / kz", lambda kz: 1 / kz),
    "preferential-attachment": CountIndex("kx ky", lambda cn, kx, ky: kx * ky),
}
WEIGHTED = {
    "weighted-cn": WeightedIndex("sum of wxz + wzy", "sum"),
    "weighted-adamic-adar": WeightedIndex(
        "sum of (wxz + wzy) / log(1 + sz)", "sum", lambda sz: 1 / log1p(sz)
    ),
    "weighted-resource-allocation": WeightedIndex("sum of (wxz + wzy) / sz", "sum", lambda sz: 1 / sz),
    "weighted-jaccard": WeightedIndex(
        "sum of min(wxz, wzy), over that of max", "least", formula=lambda m, sx, sy: m / (sx + sy - m)
    ),
    "cosine": WeightedIndex(
        "cosine of the two rows of weights", "product", formula=lambda dot, lx, ly: dot / (lx * ly)
    ),
}
LOCAL: dict[str, CountIndex | SumIndex | WeightedIndex] = {**INDICES, **WEIGHTED}  # of common neighbours only
NAMES = (*LOCAL, *PATH_INDICES)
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
        if name in PATH_INDICES and name not in among:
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
