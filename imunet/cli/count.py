from pathlib import Path

from imunet.cli.inputs import Files, Input, Json, Offsets, Reading, for_each
from imunet.cli.output import print_json


def count(
    files: Files,
    /,
    *,
    method: str = "learned",
    model: str | None = None,
    axis: str | None = None,
    claps: bool = False,
    plot: Path | None = None,
    json: Json = False,
    reading: Reading = None,
    offsets: Offsets = None,
) -> int:
    """Count the repetitions of any exercise in a recording of one set.

    Example: imunet count squats.csv --plot squats.png

    Args:
        method: learned, distance-median, distance-minima, peak-to-peak, threshold-crossing, spectrum,
            autocorrelation, energy or wrist-height.
        model: A model whose counting head to use in place of the shipped one.
        axis: The channel for peak-to-peak and threshold-crossing, such as wrist_gyr_z.
        claps: Count only between two groups of three claps.
        plot: A picture to write, of the signal, the distance curve and the repetitions.
    """
    import imunet

    loaded = None if model is None else imunet.load_model(model)
    options = {} if axis is None else {"axis": axis}

    def work(each: Input) -> None:
        result = imunet.count(each.read(), method, model=loaded, claps=claps, plot=each.output(plot), **options)
        if json:
            print_json({"file": each.name, **result.to_dict(), "method": method})
        else:
            print(f"{each.name}: {result.reps} repetition{'s' * (result.reps != 1)}")

    return for_each(files, reading, offsets, work)
