from pathlib import Path

from imunet.cli.inputs import Json, Reading, given
from imunet.cli.output import print_json


def import_(name: str, source: Path, out: Path, /, *, json: Json = False, reading: Reading = None) -> None:
    """Turn a public data set, or a home-made layout, into a data-set folder.

    Example: imunet import folders my-recordings my-data

    Args:
        name: ulift, cara, uci_pt, dsads or hapt for the authors' download; table for one long file
            with subject and label columns; folders for subject/label/file.
        source: The unpacked download, the file, or the top folder.
        out: The data-set folder to make.
    """
    import imunet
    from imunet.datasets.importers import import_dataset

    import_dataset(name, source, out, **given(reading))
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
