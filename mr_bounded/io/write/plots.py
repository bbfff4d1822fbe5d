"""The paper's Figs. 2 and 9."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import pyarrow as pa
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mr_bounded.base.arrays import to_numpy

# File names are labels, and a dollar sign in one must not start a formula.
_LITERAL = {"parse_math": False, "usetex": False}


@contextmanager
def figure(path: Path, name: str, width: float = 6.4) -> Iterator[Figure]:
    """A figure that is saved at `path`, in the format that `name` asks for."""
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "axes.grid": True, "grid.alpha": 0.3}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawing = Figure((width, 4.2), dpi=120, layout="constrained")
        yield drawing
        drawing.savefig(path, format=name.rpartition(".")[2].lower())


def draw_tables(graphs: list[tuple[str, pa.Table]], index: str, path: Path, name: str) -> None:
    """Tables from `curve` or from `distribution`, by their labels."""
    first, *others = graphs[0][1].column_names
    shown = "delta" if "delta" in others else "pairs"
    with figure(path, name) as drawing:
        axes, lines = drawing.add_subplot(), []
        for _, rows in graphs:
            rows = rows.filter(rows[shown].is_valid())
            style: dict[str, Any] = (
                {"linestyle": "", "marker": "."} if first == "cn" else {"marker": "." * (len(rows) < 30)}
            )
            lines += axes.plot(to_numpy(rows[first]), to_numpy(rows[shown]), markersize=4, **style)
        values = [value for _, rows in graphs for value in rows[first].to_pylist() if rows[shown][0].is_valid]
        names = {"cn": "common neighbours", "L": "lower bound L", "threshold": f"{index} threshold"}
        axes.set(xlabel=names[first], ylabel="self-predictability δ" if shown == "delta" else "pairs")
        if shown == "delta":
            axes.set_ylim(-0.02, 1.02)
        elif values:
            axes.set_yscale("log")
        if values and (first == "cn" or max(values) > 100 * (min(values) or 1)):
            axes.set_xscale("log" if min(values) > 0 else "symlog")
            axes.set_xlim(left=min(values) * 0.9)
        elif first == "L":
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        for text, (label, _) in zip(axes.legend(lines, ["x"] * len(lines)).get_texts(), graphs, strict=True):
            text.set(text=label, **_LITERAL)
