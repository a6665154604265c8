"""Which frames the finder is taught to keep in a set."""

from torch import Tensor
from torch.nn import functional

# The finder answers twelve frames late, and must by then have seen the movement resume.
LONGEST_HOLD_FRAMES = 10


def set_membership(active: Tensor, parting: Tensor) -> Tensor:
    """Activity with the holds filled in (a morphological closing), and with a notch wherever two sets are parted."""
    reach = LONGEST_HOLD_FRAMES
    widened = functional.max_pool1d(functional.pad(active, (reach, reach)), reach + 1, 1)
    return -functional.max_pool1d(-widened, reach + 1, 1) * (1 - functional.max_pool1d(parting, 3, 1, 1))
