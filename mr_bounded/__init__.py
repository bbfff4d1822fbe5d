"""Exact bounded link prediction for very large networks. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mr_bounded.base.errors import BoundedWarning, InputError, RunError

if TYPE_CHECKING:
    from mr_bounded.api.counting import count, curve, distribution, estimate, pair_batches, pairs
    from mr_bounded.api.evaluation import evaluate, split
    from mr_bounded.api.network import Network
    from mr_bounded.api.prediction import predict, predict_batches, score
    from mr_bounded.api.spark import spark_pairs, spark_predict

__version__ = "0.2.0"
__all__ = [
    "BoundedWarning",
    "InputError",
    "Network",
    "RunError",
    "count",
    "curve",
    "distribution",
    "estimate",
    "evaluate",
    "pair_batches",
    "pairs",
    "predict",
    "predict_batches",
    "score",
    "spark_pairs",
    "spark_predict",
    "split",
]
_MODULES = {
    "counting": ("count", "curve", "distribution", "estimate", "pair_batches", "pairs"),
    "evaluation": ("evaluate", "split"),
    "network": ("Network",),
    "prediction": ("predict", "predict_batches", "score"),
    "spark": ("spark_pairs", "spark_predict"),
}


def __getattr__(name: str) -> Any:
    """Import on first use, because `--help` and every task import this package."""
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"mr_bounded.api.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
