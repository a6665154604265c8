"""Choosing or combining features. Each method is a linear map, which is how it enters the ONNX graph."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.feature_selection import RFE, SelectFromModel, SelectorMixin, f_classif
from sklearn.linear_model import RidgeClassifier

from imunet.errors import ImunetError
from imunet.recording import Array


class Mrmr(SelectorMixin, BaseEstimator):
    """Minimum redundancy, maximum relevance (Ding & Peng 2005), in its F-test and correlation quotient form."""

    def __init__(self, keep: int) -> None:
        self.keep = keep

    def fit(self, features: Array, classes: Array) -> Self:
        with np.errstate(all="ignore"):
            relevance = np.nan_to_num(f_classif(features, classes)[0], posinf=1e30)
            likeness = np.nan_to_num(np.abs(np.corrcoef(features.T)), nan=1.0)
        self.n_features_in_ = features.shape[1]
        self.chosen_ = np.zeros(features.shape[1], bool)
        redundancy = np.ones(features.shape[1])
        for _ in range(self.keep):
            self.chosen_[np.where(self.chosen_, -1, relevance / redundancy).argmax()] = True
            redundancy = likeness[:, self.chosen_].mean(axis=1).clip(min=1e-3)
        return self

    def _get_support_mask(self) -> Array:
        return self.chosen_


def make_selector(name: str, keep: float, n_features: int, n_classes: int, seed: int) -> Any:
    if name == "none":
        return "passthrough"
    if keep < 1 and name != "pca":
        raise ImunetError(f"model.keep: {name} keeps a number of features, and only pca a share. Give 1 or more.")
    count = min(int(keep), n_features)
    selectors = {
        "pca": lambda: PCA(count or keep, random_state=seed),
        "lda": lambda: LinearDiscriminantAnalysis(n_components=min(count, n_classes - 1)),
        "rfe": lambda: RFE(RidgeClassifier(), n_features_to_select=count, step=max(1, n_features // 60)),
        "extra-trees": lambda: SelectFromModel(
            ExtraTreesClassifier(50, random_state=seed), threshold=-np.inf, max_features=count
        ),
        "mrmr": lambda: Mrmr(count),
    }
    return selectors[name]()
