"""The Lightning data module for the finder."""

from imunet.models.counter.data import CounterData
from imunet.models.finder.live_lags import DELAY_FRAMES, FRAME_SAMPLES
from imunet.models.splicing.recipes import FINDING, REFINING


class FinderData(CounterData):
    recipe, fine_tuning_recipe, frame_samples, late_frames = FINDING, REFINING, FRAME_SAMPLES, DELAY_FRAMES
