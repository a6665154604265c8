"""Searching for better settings."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from imunet.datasets.dataset import Dataset, as_dataset
from imunet.files import PathLike, refuse_overwriting
from imunet.training.config import Config, Overrides, load_config
from imunet.training.own_code import OwnCode
from imunet.workflows.extras import require_training

if TYPE_CHECKING:
    from imunet.models.frames.module import ExerciseModule
    from imunet.models.frames.recogniser import MakeBackbone


@dataclass(frozen=True)
class Tuned:
    """The best trial of a study. It can be passed wherever a config can.

    Attributes:
        config: The YAML file with its settings.
        score: Its macro-F1 on the validation subjects, or `within1` for a model that only counts.
        overrides: How its settings differ from those that the study started from.
        trials: How many trials have finished.
    """

    config: Path
    score: float
    overrides: dict[str, object]
    trials: int
    history: tuple[dict[str, Any], ...] = field(repr=False)

    def __fspath__(self) -> str:
        return str(self.config)

    def to_frame(self) -> pd.DataFrame:
        """One row per finished trial: its `score`, which is NaN if it was pruned, and the settings that it tried."""
        return pd.DataFrame(self.history).set_index("trial").astype({"score": float})


def tune(
    config: Config | PathLike,
    data: Dataset | PathLike,
    out: PathLike | None = None,
    *,
    trials: int = 20,
    overrides: Overrides = (),
    backbone: "MakeBackbone | None" = None,
    module: "type[ExerciseModule] | None" = None,
) -> Tuned:
    """Search for better settings on the validation subjects. Call it again to go on, or twice at once to go faster.

    Args:
        config: The YAML file or shipped config to start from.
        data: A data set, or its folder.
        out: The folder for the study and `best.yaml`; by default `runs/tune-<config>-<data set>`.
        trials: How many finished trials the study should have.
        overrides: Changes to the config, as for `train`.
        backbone: A network of your own, as for `train`.
        module: A subclass of `ExerciseModule`, as for `train`.
    """
    require_training("Tuning")
    from imunet.models.frames.custom import with_custom_model
    from imunet.workflows.study import FINISHED, search

    settings, dataset = load_config(config, overrides), as_dataset(data)
    name = "custom" if backbone else settings.model.kind if isinstance(config, Config) else Path(config).stem
    folder = Path(out or Path("runs") / f"tune-{name}-{dataset.folder.resolve().name}")
    refuse_overwriting(folder / "best.yaml", config)
    study = search(
        with_custom_model(settings) if backbone else settings, dataset, folder, trials, OwnCode(backbone, module)
    )
    history = tuple(
        {"trial": each.number, "score": each.value if each.state.name == "COMPLETE" else None}
        | each.user_attrs["overrides"]
        for each in study.get_trials(states=FINISHED)
    )
    best = study.best_trial.user_attrs["overrides"]
    return Tuned(folder / "best.yaml", study.best_value, best, len(history), history)
