"""Where the elbow and the wrist were, in metres from the shoulder: x forward, y left, z up."""

from dataclasses import dataclass

import numpy as np

from imunet.errors import ImunetError
from imunet.recording import Array, Recording
from imunet.signals.arm import POSE_S, UPPER_ARM, WRIST, direction, has_arm
from imunet.signals.orientation import orientation
from imunet.workout.profile import Profile

MOST_SLOPE = 0.5


@dataclass(frozen=True, eq=False)
class ArmTrack:
    elbow_m: Array
    wrist_m: Array


def track_arm(recording: Recording, forward_s: float, profile: Profile) -> ArmTrack:
    """The recording must start with the arm hanging, and show it held straight forward at `forward_s`."""
    if not has_arm(recording):
        raise ImunetError(
            f"{recording.source}: arm tracking needs two IMUs. Give them as {WRIST}=a.csv {UPPER_ARM}=b.csv."
        )
    if not POSE_S <= forward_s <= recording.duration_s - POSE_S / 2:
        raise ImunetError(f"{recording.source}: --arm-forward-s {forward_s:g} is not within it. Give the pose's time.")
    segments = []
    for position, length_m in ((UPPER_ARM, profile.upper_arm_m), (WRIST, profile.forearm_m)):
        if (turned := orientation(recording, position, hold_heading=True)) is None:
            raise ImunetError(
                f"{recording.source}: arm tracking needs a gyroscope or quaternions at {position}. Export them."
            )
        along = direction(recording, position, turned, forward_s)
        if abs(slope := along[round(forward_s * recording.rate_hz), 2]) > MOST_SLOPE:
            raise ImunetError(
                f"{recording.source}: at {forward_s:g} s the {position} is {np.degrees(np.arcsin(slope)):.0f}° "
                "from level. Start with the arm hanging, then hold it straight forward, and give that time."
            )
        segments.append(length_m * along)
    return ArmTrack(segments[0], segments[0] + segments[1])
