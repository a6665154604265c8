"""`signals.resampling.resample` for a few samples at a time, from a rate that is known only once the graph runs."""

import math

import numpy as np
from scipy.special import i0

from imunet.live.clock import Clock
from imunet.live.control import State
from imunet.live.tensors import FLOAT, INT32, Tensor, op, span, where
from imunet.signals.resampling import CUTOFF_OF_NYQUIST, KAISER_BETA, LOBES

# ONNX has no Bessel function. This polynomial in the squared offset is Kaiser's window to within float32.
_KAISER = np.polynomial.Chebyshev.interpolate(lambda square: i0(KAISER_BETA * np.sqrt(1 - square)), 7, [0, 1]).convert(
    kind=np.polynomial.Polynomial
)
NEVER = 1e15


def length_at(state: State, to_hz: float) -> Tensor:
    """The stretch's samples at this rate, once it is closing."""
    return where(state.is_closing > 0, (state.ready * to_hz / state.rate_hz + (1 - 1e-4)).whole(), NEVER)


def rows_needed(state: State, until_s: Tensor, to_hz: float) -> Tensor:
    """How many rows of the grid it takes to resample up to a time."""
    step = state.rate_hz / to_hz
    return (until_s * state.rate_hz - step + _reach(step) + (1 - 1e-4)).whole()


def resample(clock: Clock, state: State, first: Tensor, count: int, to_hz: float) -> Tensor:
    """`[count, channel]` from sample `first` on. Past the end of the stretch, its last sample is held."""
    step = state.rate_hz / to_hz
    reach = _reach(step)
    centres = ((first + np.arange(count)).at_most(length_at(state, to_hz) - 1) * step).column()
    side = reach.whole() + 1
    taps = span(2 * side, 2 * int(LOBES * max(1, clock.fastest_hz / to_hz) + 1)) - (side - 1)
    # Only the centres need float64, which a microcontroller has to emulate.
    rows = centres.to(INT32) + taps.to(INT32)
    weights = _low_pass((taps.to(FLOAT) - (centres - centres.whole()).to(FLOAT)) / reach.to(FLOAT))
    weights = op("Unsqueeze", weights / weights.sum(axis=1), [1])
    return (weights @ clock.read(state, rows)).reshape(count, clock.channels)


def _reach(step: Tensor) -> Tensor:
    """Half the filter's length in rows. Equal rates need no filter."""
    return where(abs(step - 1) < 5e-6, 0.5, LOBES * step.at_least(1))


def _low_pass(offsets: Tensor) -> Tensor:
    """The filter, which reaches from -1 to 1."""
    offsets = abs(offsets).at_least(1e-9)
    squares, (*lower, highest) = offsets * offsets, _KAISER.coef.tolist()
    window = squares * highest
    for each in lower[:0:-1]:
        window = (window + each) * squares
    return where(
        offsets < 1, (window + lower[0]) * op("Sin", offsets * (math.pi * CUTOFF_OF_NYQUIST * LOBES)) / offsets, 0
    )
