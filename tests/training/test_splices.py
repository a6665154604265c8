"""The labels of spliced holds, triples and supersets."""

import numpy as np
import pytest
import torch

from imunet.models.finder.losses import LONGEST_HOLD_FRAMES, set_membership
from imunet.models.splicing.clips import PARTING, Clip
from imunet.models.splicing.splices import shortened, superset, with_hold, with_new_pace
from tests import synthetic

SET = Clip(synthetic.one_set(10, 2.0, 25).samples, np.full(500, 50.0), 10)
NO_REST = np.empty((0, 6), np.float32)


def done(clip):
    return np.sum(1 / clip.period[clip.period > 0])


@pytest.mark.parametrize("seed", range(5))
def test_a_splice_has_the_repetitions_that_it_says(seed):
    rng = np.random.default_rng(seed)
    clips = [with_hold(rng, SET, NO_REST), with_new_pace(rng, SET), shortened(rng, SET, np.arange(0, 501, 50), 3)]
    clips.append(superset(rng, SET, clips[2], NO_REST))
    assert [clip.reps for clip in clips] == [10, 10, 3, 13]
    assert [done(clip) for clip in clips] == pytest.approx([10, 10, 3, 13], abs=0.05)
    assert [PARTING in clip.period for clip in clips] == [False, False, False, True]


@pytest.mark.parametrize(("gap", "is_parting", "outside"), [(0, 0, 0), (0, 1, LONGEST_HOLD_FRAMES + 2), (1, 0, 11)])
def test_a_hold_is_in_its_set_unless_it_is_too_long_or_parts_two(gap, is_parting, outside):
    active = torch.tensor([[1.0] * 5 + [0.0] * (LONGEST_HOLD_FRAMES + gap) + [1.0] * 5])
    assert (1 - set_membership(active, (1 - active) * is_parting)).sum() == outside
