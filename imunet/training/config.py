"""A training config: a YAML file, `key=value` overrides on top, and defaults underneath."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import yaml
from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    SerializeAsAny,
)

from imunet.datasets.dataset import Dataset
from imunet.datasets.sources import Source
from imunet.datasets.splits import SplitSettings
from imunet.errors import ImunetError, suggest
from imunet.files import PathLike, shipped
from imunet.models.kinds import KINDS, class_of
from imunet.runtime.metadata import Decoding, Task
from imunet.runtime.windows import SHORTEST_READ_S
from imunet.settings import COMMA_LIST, Names, Overrides, Settings, override_pairs, read_yaml
from imunet.split import Split

if TYPE_CHECKING:
    from optuna import Trial as Trial
else:
    Trial = Any  # Only `tune` waits for Optuna to load.

FIRST_DEFAULTS = {("split.validation_share", "0.12", "null"), ("decoding.min_confidence", "0.0", "null")}
FITTING = "model.fit_to_windows"

Share = Annotated[float, Field(ge=0, le=1)]
SensorKinds = Annotated[tuple[Literal["acc", "gyr", "mag"], ...], COMMA_LIST, Field(min_length=1)]


class ModelSettings(Settings):
    """The `model` section. Each kind in `models.kinds` has a subclass, which answers for it in the shared steps.

    Attributes:
        is_network: Whether Lightning trains it.
        recognises: Whether it learns labels. If not, it only finds or counts.
        mounting: The mounting that it learns in, in place of the data's commonest.
    """

    is_network: ClassVar[bool] = True
    recognises: ClassVar[bool] = True
    mounting: ClassVar[str | None] = None

    kind: str

    @property
    def counts(self) -> bool:
        """Whether it has a distance head."""
        return False

    def for_windows(self, length_s: float) -> dict[str, Any]:
        """Overrides for data that is given as windows of this length."""
        return {"training.window_s": max(length_s, SHORTEST_READ_S)}

    def fitted_to(self, length_s: float, rate_hz: float, is_new: bool) -> dict[str, Any]:
        """Further overrides, if it is to read such windows untiled. Layers may change only if it `is_new`."""
        return {}

    def fitted_samples(self, config: "Config", task: Task) -> int | None:
        """The length of the windows that it was fitted to, if it was."""
        return None

    def pretrained_splits(self, task: Task, datasets: Sequence[Dataset]) -> tuple[Split, ...]:
        """Whom the shipped weights that it can start from have learned from."""
        raise ImunetError("training.pretrained: the shipped weights are of a `tcn`. Leave it out.")

    def suggest(self, trial: Trial) -> dict[str, Any]:
        """The overrides of one trial of `tune`. Each parameter is named by its config key."""
        trial.suggest_float("training.learning_rate", 5e-4, 2e-2, log=True)
        trial.suggest_float("training.weight_decay", 1e-3, 0.3, log=True)
        return trial.params


def _of_its_kind(section: object) -> Any:
    if not isinstance(section, Mapping):
        return section
    if (kind := str(section.get("kind", "tcn")).strip().lower()) not in KINDS:
        raise ValueError(f"there is no kind '{kind}'. {suggest(kind, KINDS)}")
    return class_of(kind, "settings").model_validate({**section, "kind": kind})


class DataSettings(Settings):
    """Which of a data set's channels the model takes, and at what rate."""

    rate_hz: float = Field(default=25.0, ge=5)
    positions: Names | None = None
    sensors: SensorKinds = ("acc", "gyr")


class AugmentSettings(Settings):
    """How far a drawn window may differ from what was recorded. What is None is learned from the data."""

    rotation_deg: float = Field(default=25.0, ge=0, le=180)
    roll_deg: float = Field(default=0.0, ge=0, le=180)
    other_poses: Share | None = None
    time_warp: float = Field(default=1.35, ge=1)
    gain: float = Field(default=1.3, ge=1)
    range_of_motion: float | None = Field(default=None, ge=1)
    noise: NonNegativeFloat = 1.0
    splice: Share | None = None
    pauses: Share = 0.25
    sensor_dropout: float = Field(default=0.1, ge=0, lt=1)
    sensor_flip: Share = 0.1
    any_wrist: bool = False
    any_mounting: bool = False
    slow_down: float = Field(default=1.0, ge=1)
    other_sensors: Share = 0.0


class TrainingSettings(Settings):
    """
    Attributes:
        pretrained: Start from the shipped weights, rather than from random ones.
        keep_labels: When fine-tuning, keep the labels that the new data lacks.
        balance: From drawing classes as often as they occur (0) to drawing them all alike (1).
        class_weights: How much each named label counts in the loss. The others count 1.
    """

    pretrained: bool = False
    keep_labels: bool = False
    epochs: PositiveInt = 24
    steps_per_epoch: PositiveInt | None = None
    batch_size: PositiveInt = 16
    window_s: PositiveFloat = 32.0
    balance: Share = 0.5
    learning_rate: PositiveFloat = 0.004
    weight_decay: NonNegativeFloat = 0.05
    label_smoothing: Share = 0.05
    class_weights: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    patience: PositiveInt = 12
    accelerator: str = "auto"
    devices: PositiveInt = 1
    nodes: PositiveInt = 1
    precision: Literal["32-true", "bf16-mixed", "16-mixed"] = "32-true"


class DecodingSettings(Decoding):
    """With `auto`, the finder is used if it finds the training sets. What is None is learned from the data."""

    pause_s: NonNegativeFloat | None = None  # type: ignore[assignment]
    min_set_s: NonNegativeFloat | None = None  # type: ignore[assignment]
    switch_s: NonNegativeFloat | None = None  # type: ignore[assignment]
    min_confidence: float | None = Field(default=None, ge=0, lt=1)  # type: ignore[assignment]
    prominence: float | None = Field(default=None, gt=0, lt=1)  # type: ignore[assignment]
    find_by: Literal["auto", "repetition", "labels", "both"] = "auto"


class Config(Settings):
    """`counter` is what counts a classifier's sets: a name in `training.counters`, or a run of one."""

    format_version: Literal[1] = 1
    seed: NonNegativeInt = 0
    model: Annotated[SerializeAsAny[ModelSettings], BeforeValidator(_of_its_kind)] = Field(
        default_factory=lambda: _of_its_kind({})
    )
    counter: str = "auto"
    data: DataSettings = DataSettings()
    datasets: tuple[Source, ...] = ()
    split: SplitSettings = SplitSettings()
    augment: AugmentSettings = AugmentSettings()
    training: TrainingSettings = TrainingSettings()
    decoding: DecodingSettings = DecodingSettings()

    def differences(self, other: "Config") -> list[str]:
        """The keys in which `other` differs, or which only one of the two has."""
        before, after = (_flattened(each.model_dump(mode="json")) for each in (self, other))
        changed = [key for key in before | after if before.get(key) != after.get(key)]
        if "counter" not in self.model_fields_set and "counter" in changed:  # a run from before it was recorded
            changed.remove("counter")
        if "true" not in (before.get(FITTING), after.get(FITTING)):  # only `true` changes anything
            changed = [key for key in changed if key != FITTING]
        if "fewest_to_validate" not in self.split.model_fields_set:
            # The first release wrote down two defaults that are now left open.
            changed = [key for key in changed if (key, before.get(key), after.get(key)) not in FIRST_DEFAULTS]
        return changed

    def to_yaml(self) -> str:
        return yaml.safe_dump(self.model_dump(mode="json"), sort_keys=False, allow_unicode=True)


def load_config(config: Config | PathLike, *overrides: Overrides) -> Config:
    """Load a shipped config by name or a YAML file by path, and apply overrides such as `training.epochs=5`."""
    if isinstance(config, Config):
        tree, source = config.model_dump(mode="json"), "config"
    else:
        tree, source = _lower_keys(read_yaml(path := _locate(config))), str(config)
        is_of_a_run = any(path.with_name(name).exists() for name in ("sources.json", "checkpoints"))
        if is_of_a_run and path.name == "config.yaml" and isinstance(tree.get("augment"), dict):
            tree["augment"].setdefault("pauses", 0)  # a run from before there were any goes on without
            if "derived_channels" in (tree.get("model") or ()):
                tree["model"].setdefault("fit_to_windows", False)  # likewise, it goes on tiling
    for key, value in (pair for each in overrides for pair in override_pairs(each)):
        parts = key.split(".", 2)
        # Below the second level, keys are labels, or scikit-learn's, such as C.
        *sections, name = [part.lower() for part in parts[:2]] + parts[2:]
        branch = tree
        for section in sections:
            if not isinstance(branch.get(section), dict):
                branch[section] = {}
            branch = branch[section]
        branch[name] = value
    return Config.parse(tree, source)


def as_config(config: Config | PathLike | dict[str, Any]) -> Config:
    """A dict is the config as a checkpoint stores it."""
    return Config.parse(config, "checkpoint") if isinstance(config, dict) else load_config(config)


def with_validation(config: Config) -> Config:
    """The config with validation subjects however few people there are, unless it says otherwise."""
    return config.model_copy(update={"split": config.split.model_copy(update={"fewest_to_validate": 0})})


def _flattened(tree: dict[str, Any], prefix: str = "") -> dict[str, str]:
    """Values as JSON, which tells 1 from 1.0, as scikit-learn does."""
    flat: dict[str, str] = {}
    for key, value in tree.items():
        is_section = isinstance(value, dict)
        flat |= (
            _flattened(value, f"{prefix}{key}.") if is_section else {prefix + key: json.dumps(value, sort_keys=True)}
        )
    return flat


def _locate(config: PathLike) -> Path:
    known = shipped("configs", ".yaml")
    if Path(config).is_file():
        return Path(config)
    if str(config) not in known:
        raise ImunetError(f"{config}: is neither a file nor a shipped config. {suggest(str(config), known)}")
    return known[str(config)]


def _lower_keys(tree: dict[str, Any], levels: int = 2) -> dict[str, Any]:
    return {
        str(key).strip().lower(): _lower_keys(value, levels - 1) if isinstance(value, dict) and levels > 1 else value
        for key, value in tree.items()
    }
