import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from imunet.report.evaluation_plots import plot_confusion, plot_coverage
from imunet.report.figures import inline, styled


def matrix(labels):
    return pd.DataFrame(np.eye(len(labels), dtype=int), labels, labels)


def test_the_callers_settings_hold_while_a_figure_is_drawn_and_rendered():
    seen = []

    @styled
    def plot():
        seen.append(matplotlib.rcParams.copy())
        figure = Figure((1, 1))
        figure.canvas.mpl_connect("draw_event", lambda _: seen.append(matplotlib.rcParams.copy()))
        return figure

    inline(plot())
    assert len(seen) > 1
    assert all(dict.__eq__(each, matplotlib.rcParams) for each in seen)


def test_threads_draw_alike_and_leave_nothing_changed():
    awkward = matrix([r"$\not a formula{$", "深蹲"])
    alone = inline(plot_confusion(awkward), 40)
    settings, filters = matplotlib.rcParams.copy(), list(warnings.filters)
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(lambda _: inline(plot_confusion(awkward), 40), range(6))) == {alone}
    assert dict.__eq__(settings, matplotlib.rcParams)
    assert warnings.filters == filters


def test_of_many_classes_the_most_confused_are_shown_in_a_figure_of_bounded_size():
    counts = matrix([f"c{number}" for number in range(200)])
    counts.loc["c150", "c199"] = 3
    figure = plot_confusion(counts)
    (axes,) = figure.axes
    assert [each.get_text() for each in axes.get_yticklabels()][-2:] == ["c150", "c199"]
    assert axes.images[0].get_array()[-2, -2:].tolist() == [25, 75]
    assert "of 200 classes" in axes.get_title("left")
    assert max(*figure.get_size_inches(), *plot_coverage(counts).get_size_inches()) < 20
