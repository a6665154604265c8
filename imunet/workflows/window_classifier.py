"""Any config as a scikit-learn classifier of windows."""

import tempfile
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d

from imunet.datasets.dataset import Dataset
from imunet.errors import ImunetError
from imunet.files import PathLike
from imunet.models.frames.recogniser import MakeBackbone
from imunet.recording import Array
from imunet.runtime.model import Model
from imunet.settings import Overrides
from imunet.training.config import Config, load_config
from imunet.windows import as_windows, usual_channels
from imunet.workflows.models import load_model
from imunet.workflows.train import train


class WindowClassifier(ClassifierMixin, BaseEstimator):
    """A scikit-learn classifier over `[window, channel, time]`, in m/s² with gravity and in rad/s.

    Cross-validate it by person, as with `GroupKFold`. Windows of one person on both sides flatter every score.

    Args:
        config: A YAML file, or the name of a shipped config such as `tcn` or `svm`.
        rate_hz: The windows' samples per second.
        channels: Names like `wrist_acc_x`. Three channels are by default an accelerometer, and six add a gyroscope.
        overrides: Changes to the config, as for `train`.
        backbone: A network of your own, as for `train`.

    Attributes:
        classes_: The labels, in the order of the columns of `predict_proba`.
        model_: The trained `Model`, whose labels are indices into `classes_`.
    """

    def __init__(
        self,
        config: Config | PathLike = "tcn",
        *,
        rate_hz: float,
        channels: Sequence[str] | None = None,
        overrides: Overrides = (),
        backbone: MakeBackbone | None = None,
    ) -> None:
        self.config = config
        self.rate_hz = rate_hz
        self.channels = channels
        self.overrides = overrides
        self.backbone = backbone

    def fit(self, x: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Train on these windows. `groups` is each window's person, for a config that sets people aside to validate."""
        labels = column_or_1d(y, warn=True)
        check_classification_targets(labels)
        classes, indices = np.unique(labels, return_inverse=True)
        if len(classes) == 1:
            raise ValueError("y: has only one class. Give windows of at least two.")
        subjects = np.zeros_like(indices) if groups is None else groups
        dataset = Dataset.from_windows(x, indices, subjects, rate_hz=self.rate_hz, channels=self.channels)
        config = load_config(self.config, self.overrides, {"split.test": ()})
        with tempfile.TemporaryDirectory() as folder:
            # An ONNX Runtime session cannot be pickled, so only the file's bytes are kept.
            self._onnx = load_model(train(config, dataset, folder, backbone=self.backbone)).content
        self.classes_ = classes
        return self

    @property
    def model_(self) -> Model:
        check_is_fitted(self)
        return Model(self._onnx, "WindowClassifier")

    def predict_proba(self, x: ArrayLike) -> Array:
        """`[window, class]`. A class that only validation subjects had has no probability."""
        model = self.model_
        windows = as_windows(x, None if self.channels is None else len(self.channels))
        given = list(usual_channels(windows.shape[1]) if self.channels is None else self.channels)
        if not set(model.classifier.channels) <= set(given):
            raise ImunetError(f"x: has {len(given)} channels, fewer than in `fit`. Give the same ones.")
        probabilities = np.zeros((len(windows), len(self.classes_)))
        taken = windows[:, [given.index(name) for name in model.classifier.channels]]
        probabilities[:, model.labels] = model.predict_proba(taken)
        return probabilities / probabilities.sum(axis=1, keepdims=True)

    def predict(self, x: ArrayLike) -> Array:
        likeliest = self.predict_proba(x).argmax(axis=1)
        return self.classes_[likeliest]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags
