from pathlib import Path

from imunet.cli.inputs import Json
from imunet.cli.output import print_json


def export(
    run: Path,
    /,
    *,
    out: Path,
    int8: bool = False,
    data: Path | None = None,
    counter: str | None = None,
    json: Json = False,
) -> None:
    """Write a trained model as one self-contained ONNX file.

    Example: imunet export runs/first --out exercises.onnx

    Args:
        run: A run folder, a checkpoint, an .onnx file or a shipped model's name.
        out: The .onnx file to write.
        int8: Quantise to 8 bits, for a file about a third of the size.
        data: The data set to score the int8 file on; by default the one the run was trained on.
        counter: A finder or counting head of your own, to include in place of the shipped one.
    """
    import imunet

    size_bytes = imunet.export(run, out, int8=int8, data=data, counter=counter).stat().st_size
    if json:
        print_json({"file": str(out), "size_bytes": size_bytes})
    else:
        print(f"Wrote {out} ({size_bytes / 1000:.0f} kB).")
