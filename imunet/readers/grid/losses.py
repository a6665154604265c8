"""Marking on the grid where each IMU is lost. Where all of them are, the recording has a gap."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from imunet.errors import listing
from imunet.readers.physics import dropouts
from imunet.readers.track import ACCELERATION, Track
from imunet.recording import Array, Loss, Recording, Spans, is_at, lost_together, merged


def with_losses(recording: Recording, tracks: list[Track]) -> Recording:
    """`tracks` have the real readings of its accelerometers and gyroscopes, on its clock.

    One of several IMUs that is missing is made to lie still, in these very samples.
    """
    positions, end_s = recording.positions, recording.duration_s - 1 / recording.rate_hz
    accelerometers = [track for track in tracks if track.kind in ACCELERATION]
    first_s, last_s = min(each.time_s[0] for each in accelerometers), max(each.time_s[-1] for each in accelerometers)
    margins = _on_grid([(-np.inf, first_s), (last_s, np.inf)], recording)
    losses: list[Loss] = []
    for position in positions:
        own = [track for track in tracks if track.position == position]
        missing = merged(_on_grid([span for track in own for span in dropouts.silent(track, end_s)], recording))
        missing = missing if own else [(0.0, recording.duration_s)]
        frozen = _on_grid(dropouts.frozen(own[0]), recording) if own else []
        known = [*recording.gaps, *recording.spans_without(position), *margins]
        losses += [Loss(position, *span) for span in merged(known + missing + frozen)]
        columns = is_at(recording.channels, position)
        for first, stop in map(recording.rows_between, missing) if len(positions) > 1 else ():
            recording.samples[first:stop, columns] = recording.samples[first - 1, columns] if first else 0
    gaps = lost_together(losses, positions, len(positions))
    return replace(recording, gaps=gaps, lost_imus=tuple(each for each in losses if each[1:] not in gaps))


def loss_notes(recording: Recording) -> Iterator[str]:
    for position in recording.positions:
        if spans := recording.spans_without(position):
            yield f"The IMU at {position} is lost from {describe(spans)}: it is missing, zero or frozen."


def describe(spans: Spans) -> str:
    return listing((f"{start_s:.1f} to {end_s:.1f} s" for start_s, end_s in spans), 4)


def as_if_read(recording: Recording) -> Recording:
    """A recording that was made or changed in memory, held to the rule that a file is."""
    tracks, blanks, time_s, is_frozen = list[Track](), dict[str, Array](), recording.time_s, False
    for position in recording.positions:
        acc = recording.sensor(position, "acc")
        is_open = ~recording.is_within([*recording.gaps, *recording.spans_without(position)])
        blanks[position] = is_blank = is_open & recording.has_gravity & ~dropouts.feels_gravity(acc)
        track = Track("acc", time_s, acc, pd.RangeIndex(len(acc)), recording.source, position=position)
        if (is_real := is_open & ~is_blank).sum() > 1:
            tracks.append(track if is_real.all() else track.rows(is_real))
            is_frozen |= bool(dropouts.frozen(tracks[-1]))
    if not (tracks and (is_frozen or any(map(np.any, blanks.values())))):
        return recording
    samples = recording.samples.copy()
    for track in tracks:
        is_blank, columns = blanks[track.position], is_at(recording.channels, track.position)
        whole = replace(track, values=samples[:, columns][track.lines])
        samples[np.ix_(is_blank, columns)] = whole.at(time_s[is_blank])
    return with_losses(replace(recording, samples=samples), tracks)


def _on_grid(spans: Spans, recording: Recording) -> Spans:
    """From the times of the readings on both sides, to those of the samples between."""
    inside = ((max(0.0, a + 1 / recording.rate_hz), min(recording.duration_s, b)) for a, b in spans)
    return [(start_s, end_s) for start_s, end_s in inside if (end_s - start_s) * recording.rate_hz > 0.9]
