"""One made-up set, for tests to write down in many ways."""

import numpy as np
import pandas as pd
import pytest

from imunet.recording import GRAVITY_MS2 as G
from tests import synthetic

TRUTH = synthetic.one_set(3)
TIME_S = TRUTH.time_s
ROWS = np.arange(len(TRUTH))
ACC, GYR = (TRUTH.sensor("wrist", kind).astype(float) for kind in ("acc", "gyr"))
OTHER_ACC, OTHER_GYR = np.split(synthetic.one_set(3, exercise="raise", seed=1).samples.astype(float), 2, axis=1)
_ANGLE = 1.6 * synthetic.cycles([2.0] * 3, 50)
GRAVITY = G * np.c_[0 * _ANGLE, np.sin(_ANGLE), np.cos(_ANGLE)]
LINEAR = ACC - GRAVITY
MOMENTS = pd.Timestamp("2026-07-01 10:00") + pd.to_timedelta(ROWS * 20, "ms")


def xyz(template, values):
    """Columns named by a template with `{x}` or `{X}` for the axis."""
    return {template.format(x=axis, X=axis.upper()): column for axis, column in zip("xyz", values.T, strict=True)}


def csv(*parts, **style):
    columns = {name: column for part in parts for name, column in part.items()}
    return pd.DataFrame(columns).to_csv(index=False, float_format="%.6f", **style)


def assert_holds(recording, acc=ACC, gyr=GYR, position=None, has_gravity=True):
    position = position or recording.positions[0]
    assert (recording.rate_hz, recording.has_gravity) == (pytest.approx(50, rel=1e-3), has_gravity)
    np.testing.assert_allclose(recording.sensor(position, "acc"), acc, atol=0.02)
    assert recording.has(position, "gyr") == (gyr is not None)
    if gyr is not None:
        np.testing.assert_allclose(recording.sensor(position, "gyr"), gyr, atol=0.01)


def said(recording):
    return " ".join(recording.warnings)
