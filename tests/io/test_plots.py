"""The legends hide nothing, however many lines there are."""

import pytest
from matplotlib.figure import Figure

import mr_bounded as mb
from mr_bounded.io.write.plots import draw_tables
from runners.comparison_plot import draw
from tests.support import CLUBS

pytestmark = pytest.mark.slow


@pytest.fixture
def drawn(monkeypatch):
    figures, save = [], Figure.savefig

    def save_and_keep(figure, *arguments, **options):
        save(figure, *arguments, **options)
        figures.append(figure)

    monkeypatch.setattr(Figure, "savefig", save_and_keep)
    return figures


def labels_beside_the_panels(figure):
    (legend,) = figure.legends
    box = legend.get_window_extent()
    assert all(figure.bbox.contains(*corner) for corner in box.corners())
    assert all(axes.bbox.x1 < box.x0 and axes.bbox.width > 2 * figure.dpi for axes in figure.axes)
    return [text.get_text() for text in legend.get_texts()]


@pytest.mark.parametrize("count", [1, 8, 30])
def test_curves(count, drawn, tmp_path):
    rows, labels = mb.curve(CLUBS, 0), [f"_a $long$ name for network {n}.txt.gz" for n in range(count)]
    draw_tables([(label, rows) for label in labels], "cn", tmp_path / "plot", "plot.png")
    assert labels_beside_the_panels(drawn[0]) == [*labels, "δ rests on fewer\nthan 100 pairs"]
    dotted, solid = drawn[0].axes[0].lines[:2]
    assert (list(solid.get_xdata()), list(dotted.get_xdata())) == ([0, 1], [1, 2, 3, 4, 5])


def test_each_distribution_has_a_panel(drawn, tmp_path):
    graphs = [(f"above {bound}", mb.distribution(CLUBS, bound)) for bound in (0, 2, 100)]
    draw_tables(graphs, "cn", tmp_path / "plot", "plot.png")
    assert labels_beside_the_panels(drawn[0]) == ["all pairs", "linked pairs"]
    assert [axes.get_title() for axes in drawn[0].axes] == [label for label, _ in graphs]


def test_comparison(drawn, tmp_path):
    results = [
        {"algorithm": name, "lower_bound": bound, "cores": 2, "seconds": 9, "timed_out": name != "bounded"}
        for name in ("bounded", "vectorization")
        for bound in (1, 2)
    ]
    draw({"": results}, tmp_path / "plot", "plot.png")
    assert labels_beside_the_panels(drawn[0]) == ["bounded, 2 cores", "vectorization, 2 cores, timed out"]
