from pathlib import Path
from typing import Any

from imunet.cli.inputs import Files, Input, Json, Offsets, Reading, for_each
from imunet.cli.output import print_json, print_table
from imunet.report.terms import clock


def inspect(
    files: Files,
    /,
    *,
    plot: Path | None = None,
    json: Json = False,
    reading: Reading = None,
    offsets: Offsets = None,
) -> int:
    """Show what imunet makes of a recording, or of a data set.

    Example: imunet inspect export.zip --plot export.png

    Args:
        plot: A picture to write, of every sensor over time, or of a data set's classes.
    """
    from imunet.datasets.annotations import is_dataset
    from imunet.workflows.inspect import inspect_dataset, inspect_recording

    def work(each: Input) -> None:
        if isinstance(each.source, str) and is_dataset(Path(each.source)):
            summary, show = inspect_dataset(each.source, each.output(plot), **each.options), _print_dataset
        else:
            summary, show = inspect_recording(each.read(warn=json), each.output(plot)), _print_recording
        if json:
            print_json({"file": each.name, **summary})
        else:
            show(each.name, summary)

    return for_each(files, reading, offsets, work)


def _print_recording(name: str, summary: dict[str, Any]) -> None:
    gravity = "with" if summary["has_gravity"] else "without"
    print(f"{name}: {summary['format']}, {summary['duration_s']:.1f} s at {summary['rate_hz']:.4g} Hz")
    print(f"  channels: {' '.join(summary['channels'])}")
    print(f"  median acceleration: {summary['median_acc_norm_ms2']:.2f} m/s², {gravity} gravity")
    for warning in summary["warnings"]:
        print(f"  ! {warning}")


def _print_dataset(name: str, summary: dict[str, Any]) -> None:
    print(f"{name}: {summary['recordings']} recordings, {clock(summary['duration_s'])} in all")
    print(f"channels: {' '.join(summary['channels'])}")
    for key, heading in (("classes", "class"), ("subjects", "subject")):
        print()
        rows = ([label, row["sets"], row["reps"], clock(row["duration_s"])] for label, row in summary[key].items())
        print_table([heading, "sets", "reps", "time"], rows)
