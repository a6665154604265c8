from pathlib import Path

from imunet.cli.inputs import Json, Reading, given
from imunet.cli.output import print_json


def import_(
    name: str,
    source: Path,
    out: Path,
    /,
    *,
    layout: str | None = None,
    subject: str | None = None,
    json: Json = False,
    reading: Reading = None,
) -> None:
    """Turn your own labelled files, or a public data set, into a data-set folder.

    Example: imunet import folders my-sets my-data --subject me

    Args:
        name: Use `folders` if each recording holds one set, and its path names the exercise, or for
            the export of Edge Impulse.
            Use `table` if each row is a sample, and a column names the exercise.
            Use `ts` for the .ts files of aeon and sktime.
            The public data sets are ulift, cara, uci_pt, dsads, hapt, clemson, crossfit, muvr, ml4b, exermote, wisdm,
            workoutcounter and overhand.
        source: Your top folder or table, or the unpacked download of a public data set. It is only read.
        out: The data-set folder to make. It must be new or empty.
        layout: What each level of folders stands for, from the top, as in subject/label/recording.
            The levels are subject, session, label and recording. For `folders` it is otherwise inferred.
        subject: The person who was recorded, if no folder or column says.
    """
    from imunet.datasets.importers import import_dataset

    dataset = import_dataset(name, source, out, layout=layout, subject=subject, **given(reading))
    sizes = {
        "subjects": len(dataset.subjects),
        "recordings": len(dataset.recordings),
        "sets": len(dataset.annotations),
    }
    if json:
        print_json({"file": str(source), "out": str(out), **sizes})
    else:
        counted = (f"{size} {what.removesuffix('s') if size == 1 else what}" for what, size in sizes.items())
        print(f"Wrote {out}: {', '.join(counted)}.")
