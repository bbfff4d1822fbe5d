"""The one builder, the blocks that it makes, and their sizing.

The modules that need Numba load on first use, because a client imports the steps but runs none.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mr_bounded.graph import held, numbering, parts, strips

__all__ = ["held", "numbering", "parts", "strips"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.{name}")
