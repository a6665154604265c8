"""Counting one set."""

from typing import Any

from imunet.counting.claps import between_claps
from imunet.counting.methods import LEARNED, run_counter
from imunet.files import PathLike
from imunet.readers.reading import RecordingLike, as_recording
from imunet.results import Count
from imunet.runtime.sets import choose_counter, counting_model
from imunet.workflows.models import ModelLike, load_model


def count(
    recording: RecordingLike,
    method: str = LEARNED,
    *,
    model: ModelLike | None = None,
    claps: bool = False,
    plot: PathLike | None = None,
    **options: Any,
) -> Count:
    """Count the repetitions of any exercise in a recording of one set.

    Args:
        recording: A `Recording`, or what `read` takes.
        method: `learned`, or one of the papers' methods; docs/counting.md says which to choose.
        model: A model whose counting head to use in place of the shipped one.
        claps: Count only between two groups of three claps.
        plot: A picture to write, of the signal, the distance curve and the repetitions.
        options: The method's own, such as `axis="wrist_gyr_z"` for `peak-to-peak`.
    """
    loaded = None if model is None else load_model(model)
    counter, whole = choose_counter(method, loaded, **options), as_recording(recording)
    start_s, end_s = between_claps(whole) if claps else (0.0, whole.duration_s)
    trial = whole.cut(start_s, end_s)
    result = run_counter(counter, trial)
    if plot is not None:
        from imunet.report.figures import save_figure
        from imunet.report.signal_plots import plot_count

        trace = counting_model(loaded).trace(trial) if method == LEARNED else None
        save_figure(plot_count(trial, result, trace), plot)
    return Count(tuple(each.shifted(start_s) for each in result.repetitions))
