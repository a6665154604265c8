"""The value of `--acc-unit` or `--gyr-unit` as a factor to SI."""

import re

from imunet.errors import ImunetError, suggest
from imunet.readers.tracks.units import DEGREE, SCALES, plain_unit
from imunet.recording import GRAVITY_MS2


def chosen_scale(kind: str, choice: str) -> float:
    """The factor to SI for an option's value: a unit, or raw counts per g or per deg/s."""
    if (unit := plain_unit(str(choice))) in SCALES[kind]:
        return SCALES[kind][unit]
    if re.fullmatch(r"\d*\.?\d+", unit) and float(unit) > 0:
        return (GRAVITY_MS2 if kind == "acc" else DEGREE) / float(unit)
    raise ImunetError(
        f"--{kind}-unit: '{choice}' is neither a unit nor a number of counts. {suggest(unit, SCALES[kind])}"
    )
