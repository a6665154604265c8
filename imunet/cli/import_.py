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
    """Turn a public data set, or a home-made layout, into a data-set folder.

    Example: imunet import folders my-recordings my-data

    Args:
        name: folders for a recording per set, as in subject/label/file; table for long files with a label column;
            or ulift, cara, uci_pt, dsads, hapt, clemson, crossfit, muvr, ml4b, exermote or wisdm for the
            authors' download.
        source: The unpacked download, the file, or the top folder.
        out: The data-set folder to make.
        layout: What the levels below the source stand for, as in label/subject/recording, if their names do not tell.
        subject: Whose recordings they are, if no folder or column says.
    """
    import imunet
    from imunet.datasets.importers import import_dataset

    import_dataset(name, source, out, layout=layout, subject=subject, **given(reading))
    dataset = imunet.Dataset(out)
    sizes = {
        "subjects": len(dataset.subjects),
        "recordings": len(dataset.recordings),
        "sets": len(dataset.annotations),
    }
    if json:
        print_json({"file": str(source), "out": str(out), **sizes})
    else:
        print(f"Wrote {out}: {', '.join(f'{size} {what}' for what, size in sizes.items())}.")
