"""The `model` section of a baseline's config."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, PositiveFloat

from imunet.settings import COMMA_LIST, Scalar
from imunet.training.config import ModelSettings, Trial

FeatureSet = Literal["compact", "prabhu", "zagreb", "zagreb-relative", "cardoso"]


class BaselineSettings(ModelSettings):
    """A scikit-learn classifier on features of windows.

    Attributes:
        windows: What it learns from. It always labels sliding windows, since a new recording has no boundaries.
        keep: How many features or components selection keeps; below 1, PCA's share of the variance.
        parameters: Arguments of the scikit-learn class.
        grid: Values of its arguments to search, by cross-validation over the training subjects.
        per_exercise: One yes-or-no classifier for each exercise, each with a search of its own.
        most_windows: Beyond this many, the commonest classes are thinned out.
    """

    is_network: ClassVar[bool] = False

    kind: Literal["baseline"] = "baseline"
    features: Annotated[tuple[FeatureSet, ...], COMMA_LIST] = Field(default=("compact",), min_length=1)
    windows: Literal["sliding", "set", "repetition"] = "sliding"
    window_s: float = Field(default=4.0, ge=0.5)
    step_s: PositiveFloat = 2.0
    selection: Literal["none", "pca", "lda", "rfe", "extra-trees", "mrmr"] = "none"
    keep: PositiveFloat = 20
    classifier: str = "svm"
    parameters: dict[str, Scalar | list[Scalar]] = Field(default_factory=dict)
    grid: dict[str, list[Scalar]] = Field(default_factory=dict)
    per_exercise: bool = False
    learning_curve: bool = False
    most_windows: int = Field(default=30_000, ge=100)

    def for_windows(self, length_s: float) -> dict[str, Any]:
        return {"model.window_s": max(0.5, length_s), "model.step_s": length_s}

    def suggest(self, trial: Trial) -> dict[str, Any]:
        trial.suggest_float("model.window_s", 1.0, 8.0, step=0.5)
        if self.selection != "none" and self.keep >= 1:
            trial.suggest_int("model.keep", 5, 100, log=True)
        if self.classifier in ("svm", "linear-svm", "logistic"):
            trial.suggest_float("model.parameters.C", 0.1, 300, log=True)
        if self.classifier == "svm":
            trial.suggest_float("model.parameters.gamma", 1e-4, 0.3, log=True)
        if self.classifier in ("forest", "tree"):
            trial.suggest_int("model.parameters.min_samples_leaf", 1, 20, log=True)
        return trial.params | {"model.grid": {}}
