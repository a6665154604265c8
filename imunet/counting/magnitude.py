"""The signal and the frequency that the Zagreb thesis's three counters start from (sections 3.2.2 and 3.2.3)."""

import numpy as np
from scipy import fft

from imunet.recording import GRAVITY_MS2, Array, Recording
from imunet.signals.filters import band_pass, low_pass

BAND_HZ = (0.25, 1.2)


def acceleration_magnitude(recording: Recording, position: str | None = None) -> Array:
    """Equation 1, the AVM, in g. The thesis picks an IMU per exercise; the default is the liveliest in the band."""
    rate_hz = recording.rate_hz
    accelerations = [recording.sensor(each, "acc") for each in ([position] if position else recording.positions)]
    magnitudes = [np.linalg.norm(low_pass(each, rate_hz, 10.0), axis=1) / GRAVITY_MS2 - 1 for each in accelerations]
    return max(magnitudes, key=lambda each: band_pass(each, rate_hz, *BAND_HZ).var())


def dominant_frequency_hz(magnitude: Array, rate_hz: float) -> float:
    """The highest peak in the spectrum of the band-passed signal."""
    # Padding samples the spectrum finely enough for a short set.
    size = fft.next_fast_len(4 * len(magnitude), real=True)
    amplitude = np.abs(fft.rfft(band_pass(magnitude, rate_hz, *BAND_HZ), size))
    return float(fft.rfftfreq(size, 1 / rate_hz)[1 + amplitude[1:].argmax()])
