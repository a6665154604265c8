"""From a file's tracks to one set of sensors per IMU, in SI units and Android's sign."""

import numpy as np

from imunet.errors import ImunetError, listing
from imunet.readers.options import ReadOptions
from imunet.readers.physics.acceleration import si_acceleration
from imunet.readers.physics.auxiliary import si_field, upright_orientation
from imunet.readers.physics.dropouts import with_frozen_spans, without_blank_rows
from imunet.readers.physics.offsets import centred
from imunet.readers.physics.rotation import rotation_scale
from imunet.readers.physics.timing import with_monotonic_time
from imunet.readers.track import Track
from imunet.recording import GRAVITY_MS2, UNNAMED_POSITION, Array

# No IMU measures less than 2 g or 245 deg/s, so a lower plateau is not clipping.
SMALLEST_RANGE = {"acc": 1.9 * GRAVITY_MS2, "gyr": 4.2}
# Far beyond any IMU's range: such a value is a logger's mark for "no reading", or a damaged row.
ABSURD = {"acc": 500 * GRAVITY_MS2, "gyr": 200.0, "mag": 1e5, "quat": 10.0, "hr": 1000.0}
# A lone reading so many times its neighbours and nearly all others is damaged, whatever the unit. So is a
# short run of readings that stand out by the square of this.
SPIKE_RATIO = 30


def si_tracks(tracks: list[Track], options: ReadOptions, notes: list[str]) -> list[Track]:
    """Each IMU's acceleration comes first among its tracks, as `acc` or, if it lacks gravity, as `linacc`."""
    tracks = list(without_blank_rows(tracks, notes))
    tracks = [_without_spikes(each, notes) for track in tracks if (each := with_monotonic_time(track, notes))]
    result = []
    for position in dict.fromkeys(track.position for track in tracks):
        own = with_frozen_spans([track for track in tracks if track.position == position and track.kind != "hr"])
        sensors = centred(_by_kind([track for track in own if not track.is_guess]), options, notes)
        if acc := si_acceleration(sensors, options, notes):
            gyroscopes = [sensors["gyr"]] if "gyr" in sensors else [track for track in own if track.is_guess]
            auxiliary = (
                _gyroscope(gyroscopes, acc, options, notes),
                si_field(sensors["mag"], notes) if "mag" in sensors else None,
                upright_orientation(sensors["quat"], acc, notes) if "quat" in sensors else None,
            )
            result += [acc, *filter(None, auxiliary)]
        elif sensors:
            notes.append(f"Left out {listing(sensors)} of '{position}', which has no acceleration.")
    heart_rate = [track for track in tracks if track.kind == "hr"][:1] if result else []
    for track in result:
        _note_clipping(track.unfrozen, notes)
    return [_without(each, each.exceeds(ABSURD[each.kind.removeprefix("lin")]), notes) for each in result + heart_rate]


def _by_kind(tracks: list[Track]) -> dict[str, Track]:
    sensors: dict[str, Track] = {}
    for track in tracks:
        if (other := sensors.setdefault(track.kind, track)) is not track:
            fault = f"{listing(dict.fromkeys([other.source, track.source]))}: two {track.kind} sensors, and nothing"
            raise ImunetError(f"{fault} says where each was worn. Read each alone, or both as wrist=a.csv chest=b.csv.")
    return sensors


def _gyroscope(candidates: list[Track], acc: Track, options: ReadOptions, notes: list[str]) -> Track | None:
    """The first whose unit can be told."""
    tried = [(each, *rotation_scale(each.unfrozen, acc.unfrozen, options.gyr_unit)) for each in candidates]
    track, scale, note = min(tried, key=lambda each: each[1] is None, default=(acc, None, ""))
    notes += [note] if note else []
    return track.scaled(scale) if scale else None


def _without_spikes(track: Track, notes: list[str]) -> Track:
    usual = np.quantile(np.abs(track.values[:: 1 + len(track.values) // 10_000]).max(axis=1), 0.95, method="lower")
    rows = np.flatnonzero(is_spike := track.exceeds(SPIKE_RATIO * max(usual, 1.0)))
    around = np.abs(track.values[np.add.outer(rows, [-10, -1, 0, 1, 10]) % len(is_spike)]).max(axis=2)
    near, far = around[:, [1, 3]].max(axis=1), around[:, [0, 4]].max(axis=1).clip(min=usual + 1)
    is_spike[rows] = around[:, 2] > SPIKE_RATIO * np.minimum(near, SPIKE_RATIO * far)
    return _without(track, is_spike, notes)


def _without(track: Track, absurd: Array, notes: list[str]) -> Track:
    if not absurd.any():
        return track
    fault = f"{absurd.sum()} {track.kind} reading(s) beyond any sensor's range, first on line {track.lines[absurd][0]}"
    if absurd.mean() > 0.05:
        raise ImunetError(f"{track.source}: has {fault}. Check the units and the columns.")
    notes.append(f"Skipped {fault}.")
    return track.rows(~absurd)


def _note_clipping(track: Track, notes: list[str]) -> None:
    limit = max(track.values.max(), -track.values.min())
    if limit < SMALLEST_RANGE.get(track.kind, np.inf):
        return
    clipped = track.exceeds(0.997 * limit)
    if clipped.sum() >= 5 and (share := clipped.mean()) >= 0.001:
        name = "Acceleration" if track.kind == "acc" else "Rotation rate"
        amount = f"{limit / GRAVITY_MS2:.1f} g" if track.kind == "acc" else f"{np.degrees(limit):.0f} deg/s"
        where = "" if track.position == UNNAMED_POSITION else f" at {track.position}"
        notes.append(f"{name}{where} is clipped at {amount} in {share:.1%} of samples. Record with a wider range.")
