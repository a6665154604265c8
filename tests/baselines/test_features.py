import numpy as np
import pytest
import torch
from scipy import signal, stats

from imunet.models.baseline.features import cardoso
from imunet.models.baseline.features.extractor import FeatureExtractor
from imunet.recording import channels_of
from tests.synthetic import WRIST

SKEWED = np.random.default_rng(0).gamma(2, size=(1, 3, 100)).astype(np.float32) - 1.5


def features(name, window, channels=WRIST[:3], rate_hz=25):
    extractor = FeatureExtractor([name], channels, rate_hz, window.shape[-1])
    names = [each.removeprefix(f"{name}/wrist_") for each in extractor.names]
    return dict(zip(names, extractor.table(window)[0].tolist(), strict=True))


@pytest.mark.parametrize(
    ("sets", "imus", "kinds", "count"),
    [
        (["compact"], 1, 2, 176),
        (["prabhu"], 1, 1, 24),
        (["cardoso"], 1, 1, 54),
        (["zagreb"], 3, 2, 243),
        (["zagreb", "zagreb-relative"], 3, 2, 567),
    ],
)
def test_each_set_has_its_number_of_distinct_names(sets, imus, kinds, count):
    channels = [name for imu in "abc"[:imus] for kind in ("acc", "gyr")[:kinds] for name in channels_of(imu, kind)]
    extractor = FeatureExtractor(sets, channels, 50, 200)
    assert len(set(extractor.names)) == count
    assert np.isfinite(extractor.table(np.zeros((2, len(channels), 200)))).sum() == 2 * count


def test_prabhu_on_sine_waves():
    phase = 2 * np.pi * np.arange(100) / 20
    got = features("prabhu", np.array([[3 + 2 * np.sin(phase), -np.sin(phase), np.cos(phase) + np.cos(2 * phase)]]))
    expected = {
        **{"acc_x_mean": 3, "acc_x_std": 2**0.5, "acc_x_min": 1, "acc_x_max": 5, "acc_x_rms": 11**0.5},
        **{
            "acc_x_energy": 1,
            "acc_x_entropy": 0,
            "acc_z_entropy": 1,
            "acc_xy_correlation": -1,
            "acc_zx_correlation": 0,
        },
    }
    assert {name: got[name] for name in expected} == pytest.approx(expected, abs=1e-3)


def test_zagrebs_statistics_equal_scipys():
    values = SKEWED[0, 0]
    got = features("zagreb", SKEWED, rate_hz=20)
    expected = {
        **{
            "std": values.std(ddof=1),
            "variance": values.var(ddof=1),
            "median": np.median(values),
            "range": np.ptp(values),
        },
        **{"trimmed_mean": stats.trim_mean(values, 0.05), "mean": values.mean(), "skewness": stats.skew(values)},
        "kurtosis": stats.kurtosis(values, fisher=False),
    }
    assert {name: got[f"acc_x_{name}"] for name in expected} == pytest.approx(expected, abs=1e-3)


def test_zagrebs_mode_tilt_and_angle():
    window = np.zeros((1, 6, 100))
    window[0, 0], window[0, 2], window[0, 3], window[0, 4] = 4.9, 4.9 * 3**0.5, np.r_[np.arange(70), [7.0] * 30], 0.5
    got = features("zagreb", window, WRIST, 20) | features("zagreb-relative", window, WRIST, 20)
    expected = {
        "gyr_x_mode": 7,
        "tilt_x_mean": np.pi / 6,
        "angle_from_start_y_range": 0.5 * 99 / 20,
        "linear_acc_z_mean": 0,
    }
    assert {name: got[name] for name in expected} == pytest.approx(expected, abs=0.02)


def test_cardosos_statistics_equal_scipys():
    values = SKEWED[0, 0]
    got = {name: float(each[0, 0]) for name, each in cardoso.thirteen(torch.tensor(SKEWED)).items()}
    bands = (np.abs(np.fft.rfft(values)) ** 2)[:50].reshape(10, 5).sum(axis=1)
    assert got == pytest.approx(
        {
            **{"mean": values.mean(), "median": np.median(values), "max": values.max(), "min": values.min()},
            **{"rms": np.mean(values**2) ** 0.5, "std": values.std(), "energy": np.mean(values**2)},
            **{"mad": stats.median_abs_deviation(values), "iqr": stats.iqr(values)},
            "zero_crossing_rate": np.count_nonzero(np.diff(values > 0)) / 100,
            "skewness": 3 * (values.mean() - np.median(values)) / values.std(),
            "kurtosis": stats.kurtosis(values, fisher=False),
            "spectral_entropy": stats.entropy(bands, base=2),
        },
        abs=1e-3,
    )
    expected = signal.welch(values, 50, nperseg=100)[1]
    np.testing.assert_allclose(cardoso.power_density(torch.tensor(SKEWED), 50)[0, 0], expected, atol=1e-5)


def test_cardoso_removes_gravity():
    assert features("cardoso", SKEWED + 9.81) == pytest.approx(features("cardoso", SKEWED), abs=1e-2)


def test_compact_on_a_circle():
    phase = 2 * np.pi * np.arange(100) / 25
    got = features("compact", np.array([[4 * np.sin(phase), 4 * np.cos(phase), 3 + 0 * phase]]))
    expected = {
        "acc_norm_mean": 5,
        "acc_x_log_std": np.log(8) / 2,
        "acc_z_log_std": np.log(0.05),
        "acc_x_p50": 0,
        "acc_x_skewness": 0,
        "acc_x_log_kurtosis": np.log(1 + 1.5),
        "acc_x_acc_y_correlation": 0,
    }
    assert {name: got[name] for name in expected} == pytest.approx(expected, abs=2e-3)
    bands = {name: value for name, value in got.items() if name.startswith("acc_x_log_power")}
    assert max(bands, key=bands.get) == "acc_x_log_power_from_0.6_hz"


def test_compact_tells_which_way_round_a_circle_goes():
    phase = 2 * np.pi * np.arange(100) / 25
    circle = np.array([[np.sin(phase), np.cos(phase), 0 * phase]])
    leads = [features("compact", each)["acc_x_acc_y_lead"] for each in (circle, circle[..., ::-1])]
    assert leads == pytest.approx([-1, 1], abs=0.06)
