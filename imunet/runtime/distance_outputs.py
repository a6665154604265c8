"""Running the minima detector over a distance head's whole output."""

import numpy as np

from imunet.recording import Array
from imunet.runtime.metadata import ClassifierInfo
from imunet.runtime.rules.minima import MinimaDetector


def confirmed_minima(distance: Array, info: ClassifierInfo) -> Array:
    """For each frame and one more, the time of the minimum that it confirms, or 0. After the end, all is at rest."""
    detector, depths = MinimaDetector(info), np.r_[1 - distance, 0].astype(float)
    return np.array([detector.step(depth, frame) for frame, depth in enumerate(depths)])
