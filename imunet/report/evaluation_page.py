"""The report of a training run or an evaluation."""

from collections.abc import Sequence

import pandas as pd

from imunet.evaluation.calibration import reliability
from imunet.evaluation.intervals import HEADLINE
from imunet.evaluation.result import Evaluation
from imunet.files import PathLike
from imunet.report.evaluation_plots import plot_confusion, plot_curves, plot_distances, plot_reliability, plot_timelines
from imunet.report.pages import write_page


def write_evaluation_page(
    path: PathLike,
    title: str,
    evaluations: Sequence[Evaluation],
    curves: pd.DataFrame | None = None,
    config: str = "",
) -> None:
    sections = [
        {
            "evaluation": each,
            "confusion": plot_confusion(each.confusion) if len(each.confusion) else None,
            "distances": plot_distances(each.traced) if each.traced else None,
            "reliability": None if (bins := reliability(each.outcomes)).empty else plot_reliability(bins),
            "timelines": plot_timelines(each.outcomes) if len(each.confusion) else None,
        }
        for each in evaluations
    ]
    curves_figure = None if curves is None else plot_curves(curves)
    write_page(
        "evaluation.html", path, title=title, sections=sections, curves=curves_figure, config=config, headline=HEADLINE
    )
