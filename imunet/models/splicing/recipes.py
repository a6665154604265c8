"""The settings in which the counting head's scenes differ from the finder's.

Each is the recipe of the shipped weights. The head's scenes are the cleaner: one that learned from rougher ones, in
which every made-up set trembles, counted real sets no better and missed repetitions of smooth ones.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from imunet.counting.learned import HEAD_RATE_HZ
from imunet.models.splicing.bouts import PERIOD_RANGE_S, Style, lifted, lifted_or_guided
from imunet.models.splicing.sensing import lightly_sensed, roughly_sensed
from imunet.recording import Array

Draw = Callable[[np.random.Generator], float]

LOG_QUICKEST, LOG_USUAL, LOG_SLOWEST = np.log(HEAD_RATE_HZ * np.array([2 * PERIOD_RANGE_S[0], 3.5, PERIOD_RANGE_S[1]]))


@dataclass(frozen=True)
class Recorded:
    """How a set is shown as it was recorded."""

    tight_chance: float  # that it fills the scene
    least_share: float  # of the scene, otherwise
    length_spread: float  # of the log of its length, around that of its room
    stretch_range: tuple[float, float]
    divided_odds: float  # of a set that can be respliced too, against one that is seen only as recorded
    hold_chance: float = 0.0
    new_pace_chance: float = 0.0
    short_chance: float = 0.0


@dataclass(frozen=True)
class Spliced:
    """How a new set is made from real repetitions, or from a stroke."""

    style: Style
    spare_share: Draw  # of the scene, for what goes on around the set
    stroke_period: Draw  # in samples
    longest_stroke: int  # in samples
    most_log_slowing: float
    fewest_reps: int
    pause_chance: float
    still_pause_chance: float
    borrows_from_real_sets: bool  # their tremor if it is slowed or made up, and their surroundings if it is made up


@dataclass(frozen=True)
class Recipe:
    """
    Attributes:
        lengths_s: The odds of each length of scene. A batch has one length.
        kinds: The odds of each kind of scene.
        least_lead: The share of the spare time that comes before a set is drawn from here up, and clipped at 0.
        own_surroundings_chance: That a set has around it what was recorded around it.
        learns_everyday: Whether everyday movement is a lesson, and not mere filler. Then it is drawn by its length,
            always plays forwards, and stands in where the data has no rest.
        sensed: Adds what a sensor would, given whether the scene shows a set as recorded.
        fluent: How scenes of the kind `fluent` are spliced.
    """

    lengths_s: Mapping[int, float]
    kinds: Mapping[str, float]
    recorded: Recorded
    spliced: Spliced
    least_lead: float
    own_surroundings_chance: float
    learns_everyday: bool
    sensed: Callable[[np.random.Generator, Array, bool], Array]
    fluent: Spliced | None = None


COUNTING = Recipe(
    lengths_s={6: 1, 10: 2, 14: 3, 20: 4, 28: 5, 36: 5, 48: 4, 64: 3, 88: 2, 120: 1},
    kinds={"as_recorded": 0.46, "respliced": 0.37, "out_and_back": 0.13, "nothing": 0.04},
    recorded=Recorded(
        tight_chance=0.8, least_share=0.5, length_spread=0.15, stretch_range=(0.6, 1.7), divided_odds=0.25
    ),
    spliced=Spliced(
        style=Style(tiring_chance=0.3, most_unevenness=0.08, unevenness_power=1.0, carried=lifted),
        spare_share=lambda rng: rng.choice([0.0, rng.uniform(0, 0.15), rng.uniform(0.15, 0.8)], p=[0.25, 0.2, 0.55]),
        stroke_period=lambda rng: np.exp(rng.uniform(LOG_QUICKEST, LOG_SLOWEST)),
        longest_stroke=30,
        most_log_slowing=1.3,
        fewest_reps=2,
        pause_chance=0.25,
        still_pause_chance=0.4,
        borrows_from_real_sets=False,
    ),
    least_lead=-0.1,
    own_surroundings_chance=0.75,
    learns_everyday=False,
    sensed=lightly_sensed,
)

FINDING = Recipe(
    lengths_s={14: 1, 22: 3, 32: 6, 44: 5, 60: 2},
    kinds={
        "as_recorded": 0.39,
        "respliced": 0.14,
        "out_and_back": 0.10,
        "superset": 0.08,
        "excerpt": 0.06,
        "everyday": 0.22,
        "nothing": 0.01,
    },
    recorded=Recorded(
        tight_chance=0.15,
        least_share=0.3,
        length_spread=0.2,
        stretch_range=(0.55, 1.8),
        divided_odds=1.0,
        hold_chance=0.2,
        new_pace_chance=0.12,
        short_chance=0.25,
    ),
    spliced=Spliced(
        style=Style(tiring_chance=0.4, most_unevenness=0.16, unevenness_power=1.5, carried=lifted_or_guided),
        spare_share=lambda rng: max(0.0, rng.uniform(-0.15, 0.15)) if rng.random() < 0.24 else rng.uniform(0.15, 0.8),
        stroke_period=lambda rng: np.exp(rng.triangular(LOG_QUICKEST, LOG_USUAL, LOG_SLOWEST)),
        longest_stroke=40,
        most_log_slowing=1.1,
        fewest_reps=3,
        pause_chance=0.15,
        still_pause_chance=0.5,
        borrows_from_real_sets=True,
    ),
    least_lead=-0.15,
    own_surroundings_chance=0.8,
    learns_everyday=True,
    sensed=lambda rng, samples, _: roughly_sensed(rng, samples),
)

# A finder that is fine-tuned also sees brisk, even strokes without holds. Few recorded exercises are like that, and
# without these it takes them for swimming or housework.
REFINING = replace(
    FINDING,
    kinds={**FINDING.kinds, "fluent": 0.11},
    fluent=replace(
        FINDING.spliced,
        style=replace(FINDING.spliced.style, most_unevenness=0.07, stillness=0.25),
        stroke_period=lambda rng: HEAD_RATE_HZ * np.exp(rng.uniform(np.log(0.9), np.log(2.5))),
    ),
)
