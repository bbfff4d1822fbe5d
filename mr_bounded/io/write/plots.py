"""The paper's Figs. 2 and 9, and the curves of an evaluation."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pyarrow as pa
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mr_bounded.base.arrays import Array, to_arrow, to_numpy

# File names are labels, and a dollar sign in one must not start a formula.
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_FEW_PAIRS = 100  # δ over fewer has a standard error of up to 0.05
_UNSURE: dict[str, Any] = {"linestyle": ":", "linewidth": 1}
_DISTRIBUTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "pairs": ("all pairs", {"linestyle": "", "marker": "o", "markeredgewidth": 0, "alpha": 0.6}),
    "linked": ("linked pairs", {"linestyle": "", "marker": "+", "markeredgewidth": 0.7}),
}
_FROM_ZERO = {"linthresh": 1, "linscale": 0.4}  # on a logarithmic axis, 0 to 1 takes about as much as 1 to 2
_LEGEND_ROWS = 18  # fit beside a panel
_MARKED_POINTS = 30  # a line with fewer shows them
_POINTS = 4000  # of a line: more than a page can show
_MEAN_POINTS = 501  # of a mean curve: about one for each pixel
_Curve = tuple[Array, Array, Array]  # false positive rate, recall and precision, at falling thresholds


@contextmanager
def figure(path: Path, name: str, width: float, height: float = 4.2) -> Iterator[Figure]:
    """A figure of so many inches, which is saved at `path`, in the format that `name` asks for."""
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "axes.grid": True, "grid.alpha": 0.3}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawing = Figure((width, height), dpi=120, layout="constrained")
        yield drawing
        drawing.savefig(path, format=name.rpartition(".")[2].lower())


def add_legend(drawing: Figure, lines: Sequence[tuple[Any, str]], title: str | None = None) -> None:
    """To the right of the panels, where it hides nothing. The figure grows to make room."""
    legend = drawing.legend(
        [line for line, _ in lines],
        ["x"] * len(lines),  # Matplotlib would drop a label that starts with an underscore
        title=title,
        loc="outside right center",
        ncols=math.ceil(len(lines) / _LEGEND_ROWS),
        frameon=False,
    )
    for text, (_, label) in zip(legend.get_texts(), lines, strict=True):
        text.set(text=label, **_LITERAL)
    drawing.set_figwidth(drawing.get_figwidth() + legend.get_window_extent().width / drawing.dpi)


def scale_x_axis(axes: Any, decades: int = 2) -> None:
    """Logarithmic if the lines span more than so many decades. Whole numbers get whole ticks."""
    values = np.concatenate([np.empty(0), *(line.get_xdata() for line in axes.lines)])
    if len(values) and values.max() > 10**decades * (values.min() or 1):
        axes.set_xscale("log" if values.min() > 0 else "symlog", **{} if values.min() > 0 else _FROM_ZERO)
        axes.set_xlim(left=values.min() * 0.9)
        axes.xaxis.set_major_formatter("{x:,g}")
    elif np.all(values % 1 == 0):
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))


def draw_tables(graphs: list[tuple[str, pa.Table]], index: str, path: Path, name: str) -> None:
    """Tables from `curve` or from `distribution`, by their labels."""
    graphs = [(label, rows.filter(to_arrow(to_numpy(rows["pairs"]) > 0))) for label, rows in graphs]
    first = graphs[0][1].column_names[0]
    if first == "cn":
        _draw_distributions(graphs, path, name)
        return
    with figure(path, name, 5.8) as drawing:
        axes = drawing.add_subplot(xlabel="lower bound L" if first == "L" else f"{index} threshold")
        draw = _draw_deltas if "delta" in graphs[0][1].column_names else _draw_pairs
        add_legend(drawing, draw(axes, graphs))
        scale_x_axis(axes)


def _style(number: int) -> dict[str, Any]:
    """There are ten colours."""
    return {"color": f"C{number}", "linestyle": ("-", "--", "-.")[number // 10 % 3]}


def _draw_deltas(axes: Any, graphs: list[tuple[str, pa.Table]]) -> list[tuple[Any, str]]:
    """Fig. 9. A curve's tail, where δ rests on a few pairs, is dotted."""
    axes.set(ylabel="self-predictability δ", ylim=(-0.02, 1.02))
    lines = []
    for number, (label, rows) in enumerate(graphs):
        x, delta, style = to_numpy(rows[0]), to_numpy(rows["delta"]), _style(number)
        style["marker"] = "." * (len(rows) < _MARKED_POINTS)
        sure = int(np.count_nonzero(to_numpy(rows["pairs"]) >= _FEW_PAIRS))
        axes.plot(x[max(sure - 1, 0) :], delta[max(sure - 1, 0) :], **style | _UNSURE)
        lines.append((axes.plot(x[:sure], delta[:sure], zorder=3, **style)[0], label))
    if any(np.any(to_numpy(rows["pairs"]) < _FEW_PAIRS) for _, rows in graphs):
        note = f"δ rests on fewer\nthan {_FEW_PAIRS} pairs"
        lines.append((Line2D([], [], color="grey", **_UNSURE), note))
    return lines


def _draw_pairs(axes: Any, graphs: list[tuple[str, pa.Table]]) -> list[tuple[Any, str]]:
    """A bipartite graph has no δ, so its curve is of the pairs."""
    axes.set(ylabel="pairs", yscale="log" if any(len(rows) for _, rows in graphs) else "linear")
    lines = []
    for number, (label, rows) in enumerate(graphs):
        style = _style(number) | {"marker": "." * (len(rows) < _MARKED_POINTS)}
        lines.append((axes.plot(to_numpy(rows[0]), to_numpy(rows["pairs"]), **style)[0], label))
    return lines


def _draw_distributions(graphs: list[tuple[str, pa.Table]], path: Path, name: str) -> None:
    """Fig. 2, with a panel for each graph: in one, their points would cover each other."""
    across = math.ceil(math.sqrt(len(graphs)))
    down = math.ceil(len(graphs) / across)
    with figure(path, name, 2.8 + 3 * across, 1.8 + 2.4 * down) as drawing:
        lines = {}
        for number, (label, rows) in enumerate(graphs):
            axes = drawing.add_subplot(down, across, number + 1, xlabel="common neighbours", ylabel="pairs")
            axes.set_title(label, fontsize="medium", **_LITERAL)
            for column in rows.column_names[1:]:
                cn, counts = to_numpy(rows["cn"]), to_numpy(rows[column])
                meaning, style = _DISTRIBUTIONS[column]
                (lines[meaning],) = axes.plot(cn[counts > 0], counts[counts > 0], markersize=4, **style)
            if len(rows):
                axes.set_yscale("log")
            scale_x_axis(axes, decades=1)
        add_legend(drawing, [(line, meaning) for meaning, line in lines.items()])


def draw_curves(curves: Mapping[str, Sequence[_Curve]], path: Path, name: str) -> None:
    """ROC, and precision against recall. Several repeats give their mean, in a band of one deviation."""
    with figure(path, name, 9) as drawing:
        roc, precise = drawing.subplots(1, 2)
        roc.plot([0, 1], [0, 1], ":", color="grey", linewidth=1)
        lines = []
        for number, repeats in enumerate(curves.values()):
            style = _style(number) | {"linewidth": 1.3}
            draw = _draw_one if len(repeats) == 1 else _draw_mean
            lines.append(draw(roc, precise, repeats, style))
        roc.set(title="ROC", xlabel="false positive rate", ylabel="true positive rate")
        precise.set(title="Precision and recall", xlabel="recall", ylabel="precision")
        precise.set_ylim(bottom=0)
        count = max(map(len, curves.values()))
        title = f"mean ± s.d. of {count} repeats" if count > 1 else None
        add_legend(drawing, list(zip(lines, curves, strict=True)), title)


def _draw_one(roc: Any, precise: Any, repeats: Sequence[_Curve], style: dict[str, Any]) -> Any:
    (curve,) = repeats
    false_positives, recall, precision = (values[_thinned(curve[0] + curve[1])] for values in curve)
    # As average precision takes it: links that tie all get the precision at the end of their tie.
    gains = np.diff(recall, prepend=0) > 0
    precise.step(np.append(0, recall[gains]), np.append(precision[gains][0], precision[gains]), **style)
    return roc.plot(np.append(0, false_positives), np.append(0, recall), **style)[0]


def _draw_mean(roc: Any, precise: Any, repeats: Sequence[_Curve], style: dict[str, Any]) -> Any:
    """Each repeat's curves are read off at the same places, and averaged there."""
    places = np.linspace(0, 1, _MEAN_POINTS)
    rates = np.union1d(places, np.geomspace(1e-6, 1e-2, 50))  # a good ROC curve rises at once
    recalls = [np.interp(rates, np.append(0, rate), np.append(0, recall)) for rate, recall, _ in repeats]
    precisions = [precision[np.searchsorted(recall, places.clip(1e-12))] for _, recall, precision in repeats]
    for axes, xs, ys in (precise, places, precisions), (roc, rates, recalls):
        mean, deviation = np.mean(ys, axis=0), np.std(ys, axis=0)
        band = np.clip([mean - deviation, mean + deviation], 0, 1)
        axes.fill_between(xs, *band, color=style["color"], alpha=0.2, linewidth=0)
        (line,) = axes.plot(xs, mean, **style)
    return line


def _thinned(distance: Array) -> Array:
    """Which points of a line to draw: those on both sides of even steps along it."""
    after = np.searchsorted(distance, np.linspace(0, distance[-1], _POINTS))
    return np.union1d(after, (after - 1).clip(0))
