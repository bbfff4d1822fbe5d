"""Exact bounded link prediction for very large networks. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mr_bounded.base.errors import BoundedWarning, InputError, RunError

if TYPE_CHECKING:
    from mr_bounded.api.functions import (
        count,
        curve,
        distribution,
        estimate,
        evaluate,
        pair_batches,
        pairs,
        predict,
        predict_batches,
        score,
        split,
    )
    from mr_bounded.api.network import Network
    from mr_bounded.api.spark import spark_pairs

__version__ = "0.1.0"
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
    "split",
]
_MODULES = {"Network": "network", "spark_pairs": "spark"}


def __getattr__(name: str) -> Any:
    """Import on first use, because `--help` and every task import this package."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"mr_bounded.api.{_MODULES.get(name, 'functions')}"), name)


def __dir__() -> list[str]:
    return __all__
