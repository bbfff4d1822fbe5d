"""The paper's Fig. 7, time against L with a line for each core count, and the same for shuffle and work."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib.ticker import EngFormatter, LogLocator, NullLocator

from mr_bounded.io.write.plots import add_legend, figure, scale_x_axis

Results = list[dict[str, Any]]

_PANELS = {"seconds": "seconds", "shuffled_bytes": "shuffled bytes", "pairs_examined": "pairs examined"}
# The two baselines examine the same pairs, so one must show through the other.
_STYLES: dict[str, dict[str, Any]] = {
    "bounded": {"marker": "o"},
    "vectorization": {"marker": "s", "markersize": 9, "markerfacecolor": "none"},
    "pair-generating": {"marker": "x", "linestyle": "--"},
}
_TIMED_OUT = {"marker": "^", "linestyle": ":"}
_PREFIXED = EngFormatter()  # 2,500,000 as 2.5 M


def draw(comparisons: Mapping[str, Results], path: Path, name: str) -> None:
    """A row of panels for each comparison, under its title."""
    everything = [result for results in comparisons.values() for result in results]
    panels = [key for key in _PANELS if any(result.get(key) for result in everything)]
    colours = {label: f"C{n}" for n, label in enumerate(dict.fromkeys(map(_label, everything)))}
    legend: dict[str, Any] = {}
    with figure(path, name, max(3.3 * len(panels), 4.5), 0.4 + 2.9 * len(comparisons)) as drawing:
        rows = drawing.subplots(len(comparisons), len(panels), squeeze=False)
        for row, (title, results) in zip(rows, comparisons.items(), strict=True):
            row[0].set_title(title, loc="left")
            draw_panel = _draw_lines if len({run["lower_bound"] for run in results}) > 1 else _draw_bars
            for axes, key in zip(row, panels, strict=True):
                axes.set_ylabel(_PANELS[key])
                legend = legend | draw_panel(axes, key, results, colours)
                axes.yaxis.set_major_formatter(lambda value, _: _short(value))
        add_legend(drawing, [(line, label) for label, line in legend.items()])


def _draw_lines(axes: Any, key: str, results: Results, colours: dict[str, str]) -> dict[str, Any]:
    """Returns the lines by their labels."""
    lines = {}
    for label, timed_out in dict.fromkeys((_label(run), run["timed_out"]) for run in results):
        runs = [run for run in results if (_label(run), run["timed_out"]) == (label, timed_out)]
        if points := [(run["lower_bound"], run[key]) for run in runs if run.get(key)]:
            style = _TIMED_OUT if timed_out else _STYLES[runs[0]["algorithm"]]
            (line,) = axes.plot(*zip(*points, strict=True), color=colours[label], **style)
            lines[label + ", timed out" * timed_out] = line
    axes.set(xlabel="lower bound L", yscale="log")
    low, high = axes.get_ylim()
    axes.set_ylim(low / 1.6, high * 1.6)  # so that even flat lines have a tick
    axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5), numticks=15), minor_locator=NullLocator())
    scale_x_axis(axes)
    return lines


def _draw_bars(axes: Any, key: str, results: Results, colours: dict[str, str]) -> dict[str, Any]:
    """At a single bound there is no line to draw. Returns the bars by their labels."""
    bars = {}
    for place, run in enumerate(results):
        if run.get(key):
            bar = axes.bar(place, run[key], color=colours[_label(run)], hatch="//" * run["timed_out"])
            axes.bar_label(bar, fmt=lambda value: _short(float(f"{value:.3g}")))
            bars[_label(run) + ", timed out" * run["timed_out"]] = bar
    axes.set(xlabel=f"L = {results[0]['lower_bound']}", xticks=[], xlim=(-0.6, len(results) - 0.4))
    axes.set_axisbelow(True)
    axes.margins(y=0.12)  # for the labels
    return bars


def _short(value: float) -> str:
    return str(_PREFIXED(value)) if value >= 1000 else f"{value:g}"


def _label(result: dict[str, Any]) -> str:
    cores = result["cores"]
    return f"{result['algorithm']}, {cores} core{'s' * (cores > 1)}" if cores else result["algorithm"]
