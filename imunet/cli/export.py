from pathlib import Path

from imunet.cli.inputs import Json
from imunet.cli.output import print_json


def export(
    run: Path,
    /,
    *overrides: str,
    out: Path,
    int8: bool = False,
    data: Path | None = None,
    counter: str | None = None,
    live: bool = False,
    c: bool = False,
    window: bool = False,
    window_s: float | None = None,
    rate_hz: float | None = None,
    test_vector: Path | None = None,
    json: Json = False,
) -> None:
    """Write a trained model as one self-contained ONNX file, or as C.

    Example: imunet export runs/first --out exercises.onnx --live

    Args:
        run: A run folder, a checkpoint, an .onnx file or a shipped model's name.
        overrides: Changes to how sets are found and named, each as decoding.key=value.
        out: The .onnx file to write, or with --c the folder.
        int8: Store the weights in 8 bits, for a much smaller file.
        data: The data set to score the int8 file on; by default the one the run was trained on.
        counter: What is to count, in place of the run's: distance-minima, which has no weights; distance, for a
            distance head; the shipped finder or counter; or a run of one of those.
        live: Write the live graph for an app, which takes samples and gives sets and repetitions.
        c: Write the same pipeline as C99 sources for a microcontroller, into the folder --out.
        window: Write the window file for an app, which takes windows and gives probabilities.
        window_s: The length of its windows; by default that of the training windows.
        rate_hz: Their samples per second; by default those of the training windows, or else the model's own.
        test_vector: With --live or --window, a JSON file to write with samples and what they must give.
    """
    import imunet

    imunet.export(
        run,
        out,
        int8=int8,
        data=data,
        counter=counter,
        live=live,
        c=c,
        window=window,
        window_s=window_s,
        rate_hz=rate_hz,
        test_vector=test_vector,
        overrides=overrides,
    )
    size_bytes = sum(each.stat().st_size for each in (out.glob("*.[ch]") if c else [out]))
    if json:
        print_json({"file": str(out), "size_bytes": size_bytes})
    else:
        print(f"Wrote {out} ({size_bytes / 1000:.0f} kB).")
