"""UCI Daily and Sports Activities: `a<activity>/p<person>/s<segment>.txt`, five seconds each."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from imunet.console import progress
from imunet.datasets.importers.parts import find, numbers
from imunet.datasets.writing import Item, LabelledSet
from imunet.readers.options import ReadOptions
from imunet.recording import Recording, channels_of

DESCRIPTION = {
    "name": "dsads",
    "unlabelled": "ignore",
    "source": "Barshan & Yuksek, The Computer Journal 57(11), 2014; UCI Daily and Sports Activities",
    "terms": "no licence stated in the copy used",
}
POSITIONS = ("torso", "right_arm", "left_arm", "right_leg", "left_leg")
ACTIVITIES = (
    *("sitting", "standing", "lying_back", "lying_right", "stairs_up", "stairs_down", "lift_standing"),
    *("lift_moving", "walking", "treadmill_flat", "treadmill_incline", "running", "stepper", "cross_trainer"),
    *("cycling_horizontal", "cycling_upright", "rowing", "jumping", "basketball"),
)


def items(source: Path, options: ReadOptions) -> Iterator[Item]:
    channels = [name for position in POSITIONS for kind in ("acc", "gyr") for name in channels_of(position, kind)]
    for folder in progress(find(source, "a[01][0-9]/p[0-9]"), "Importing"):
        rows = np.concatenate([numbers(path, 45) for path in find(folder, "s[0-9]*.txt")])
        # Rows of zeros are lost samples. The magnetometers are left out, as they give away the room.
        samples = rows[rows.any(axis=1)].reshape(-1, len(POSITIONS), 9)[:, :, :6].reshape(-1, len(channels))
        only_set = LabelledSet(folder.name, ACTIVITIES[int(folder.parent.name[1:]) - 1])
        yield f"{folder.name}_{folder.parent.name}", Recording(samples, channels, 25.0), [only_set]
