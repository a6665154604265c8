"""All that is settled before a model trains."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from imunet.datasets.dataset import Dataset
from imunet.runtime.metadata import Task
from imunet.settings import Settings
from imunet.split import Split
from imunet.training.config import Config
from imunet.training.own_code import NO_CODE, OwnCode


class CountingTask(Settings):
    """Whom a finder or a counting head learns from. `earlier_splits` are from before it was fine-tuned."""

    splits: tuple[Split, ...]
    earlier_splits: tuple[Split, ...] = ()


@dataclass(frozen=True)
class Job:
    config: Config
    datasets: Sequence[Dataset]
    task: Task | CountingTask
    init: Path | None = None
    own: OwnCode = NO_CODE
