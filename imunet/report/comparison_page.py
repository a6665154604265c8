"""The report of a comparison."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from imunet.evaluation.comparison import Entry, count_table, subject_f1
from imunet.files import PathLike
from imunet.report.evaluation_plots import plot_confusion
from imunet.report.figures import ACCENT, MUTED, WIDTH_IN, styled
from imunet.report.pages import write_page


def write_comparison_page(path: PathLike, entries: Sequence[Entry]) -> None:
    counts = count_table(entries)
    write_page(
        "comparison.html",
        path,
        title=f"Comparison on {entries[0].evaluation.dataset}",
        entries=entries,
        scores=plot_scores(entries),
        counts=counts,
        by_subject=_side_by_side(entries, ["macro_f1", "right_within1"] if counts else ["macro_f1"]),
        confusions=[plot_confusion(each.evaluation.confusion) for each in entries],
    )


def _side_by_side(entries: Sequence[Entry], keys: Sequence[str]) -> dict[str, dict[str, list[float | None]]]:
    """For each score and subject, the value of each config."""
    tables = [each.evaluation.per_subject for each in entries]
    return {key: {subject: [each[subject][key] for each in tables] for subject in tables[0]} for key in keys}


@styled
def plot_scores(entries: Sequence[Entry]) -> Figure:
    figure = Figure((WIDTH_IN, 1.1 + 0.45 * len(entries)))
    axes = figure.subplots()
    for row, entry in enumerate(entries):
        each_subject = subject_f1(entry.evaluation)
        axes.plot(each_subject, [row + 0.2] * len(each_subject), "|", color=MUTED)
        axes.plot(entry.evaluation.scores["macro_f1"] or 0.0, row, "o", color=ACCENT)
        if entry.macro_f1_interval:
            axes.plot(entry.macro_f1_interval, [row, row], color=ACCENT, linewidth=2)
    axes.set_yticks(range(len(entries)), [each.config.replace(":", "\n") for each in entries])
    axes.set(xlabel="Macro-F1", ylim=(len(entries) - 0.4, -0.5))
    figure.suptitle("Pooled, with 95% interval. Ticks: subjects.")
    axes.grid(axis="x", alpha=0.3)
    return figure
