"""The paper's Figs. 2 and 9, and the curves of an evaluation."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pyarrow as pa
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mr_bounded.base.arrays import Array, to_arrow, to_numpy

# File names are labels, and a dollar sign in one must not start a formula.
_LITERAL = {"parse_math": False, "usetex": False}
_FEW_PAIRS = 100  # δ over fewer has a standard error of up to 0.05
_POINTS = 4000  # of a line: more than a page can show
_MEAN_POINTS = 501  # of a mean curve: about one for each pixel
_Curve = tuple[Array, Array, Array]  # false positive rate, recall and precision, at falling thresholds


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
    with figure(path, name) as drawing:
        axes = drawing.add_subplot()
        names = {"cn": "common neighbours", "L": "lower bound L", "threshold": f"{index} threshold"}
        axes.set(xlabel=names[first], ylabel="self-predictability δ" if "delta" in others else "pairs")
        draw = _draw_delta if "delta" in others else _draw_counts
        legend: list[tuple[Any, str]] = []
        for number, (label, rows) in enumerate(graphs):
            legend += draw(axes, rows.filter(to_arrow(to_numpy(rows["pairs"]) > 0)), label, f"C{number}")
        values = np.concatenate([line.get_xdata() for line in axes.lines])
        if len(values) and (first == "cn" or values.max() > 100 * (values.min() or 1)):
            axes.set_xscale("log" if values.min() > 0 else "symlog")
            axes.set_xlim(left=values.min() * 0.9)
        elif first == "L":
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        texts = axes.legend([line for line, _ in legend], ["x"] * len(legend)).get_texts()
        for text, (_, label) in zip(texts, legend, strict=True):
            text.set(text=label, **_LITERAL)


def _draw_delta(axes: Any, rows: pa.Table, label: str, colour: str) -> list[tuple[Any, str]]:
    """The tail, where δ rests on a few pairs, is left out, unless that would leave next to nothing."""
    pairs = to_numpy(rows["pairs"])
    least = min(_FEW_PAIRS, pairs.max(initial=0) // _FEW_PAIRS)
    shown = rows[: np.count_nonzero(pairs >= least)]
    axes.set_ylim(-0.02, 1.02)
    (line,) = axes.plot(
        *map(to_numpy, (shown[0], shown["delta"])), marker="." * (len(shown) < 30), color=colour
    )
    return [(line, label + f" (≥ {least} pairs)" * (len(shown) < len(rows)))]


def _draw_counts(axes: Any, rows: pa.Table, label: str, colour: str) -> list[tuple[Any, str]]:
    legend = []
    styles: dict[str, dict[str, Any]] = {
        "pairs": {"marker": "o", "alpha": 0.35, "markeredgewidth": 0},
        "linked": {"marker": "+"},
    }
    for column in rows.column_names[1:]:
        counts = to_numpy(rows[column])
        points = to_numpy(rows[0])[counts > 0], counts[counts > 0]
        style = styles[column] if rows.column_names[0] == "cn" else {"linestyle": "-", "marker": "."}
        (line,) = axes.plot(*points, **{"linestyle": "", "markersize": 4, "color": colour} | style)
        legend.append((line, label + ", linked" * (column == "linked")))
    if len(rows):
        axes.set_yscale("log")
    return legend


def draw_curves(curves: Mapping[str, Sequence[_Curve]], path: Path, name: str) -> None:
    """ROC, and precision against recall. Several repeats give their mean, in a band of one deviation."""
    with figure(path, name, width=11) as drawing:
        roc, precise = drawing.subplots(1, 2)
        roc.plot([0, 1], [0, 1], ":", color="grey", linewidth=1)
        lines = []
        for number, repeats in enumerate(curves.values()):
            style = {"color": f"C{number}", "linestyle": "-" if number < 10 else "--", "linewidth": 1.3}
            draw = _draw_one if len(repeats) == 1 else _draw_mean
            lines.append(draw(roc, precise, repeats, style))
        roc.set(title="ROC", xlabel="false positive rate", ylabel="true positive rate")
        precise.set(title="Precision and recall", xlabel="recall", ylabel="precision")
        precise.set_ylim(bottom=0)
        count = max(map(len, curves.values()))
        title = f"mean ± s.d. of {count} repeats" if count > 1 else None
        legend = drawing.legend(lines, ["x"] * len(lines), title=title, loc="outside right center")
        for text, method in zip(legend.get_texts(), curves, strict=True):
            text.set(text=method, **_LITERAL)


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
