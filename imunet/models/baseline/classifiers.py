"""The papers' classifiers by name, straight from scikit-learn."""

from collections.abc import Callable
from functools import partial
from typing import Any

from sklearn import (
    discriminant_analysis,
    ensemble,
    linear_model,
    naive_bayes,
    neighbors,
    neural_network,
    svm,
    tree,
)

from imunet.errors import ImunetError, suggest
from imunet.models.baseline.settings import BaselineSettings

CLASSIFIERS: dict[str, Callable[[], Any]] = {
    "svm": partial(svm.SVC, cache_size=500),
    "linear-svm": svm.LinearSVC,
    "forest": partial(ensemble.RandomForestClassifier, min_samples_leaf=3),
    "tree": tree.DecisionTreeClassifier,
    "bagging": ensemble.BaggingClassifier,
    "knn": neighbors.KNeighborsClassifier,
    "naive-bayes": naive_bayes.GaussianNB,
    "logistic": partial(linear_model.LogisticRegression, max_iter=500),
    "lda": discriminant_analysis.LinearDiscriminantAnalysis,
    "mlp": neural_network.MLPClassifier,
}


def make_classifier(settings: BaselineSettings, seed: int) -> Any:
    if settings.classifier not in CLASSIFIERS:
        raise ImunetError(
            f"model.classifier: '{settings.classifier}' is unknown. {suggest(settings.classifier, CLASSIFIERS)}"
        )
    classifier = CLASSIFIERS[settings.classifier]()
    known = classifier.get_params()
    for name in (*settings.parameters, *settings.grid):
        if name not in known:
            raise ImunetError(f"model: {type(classifier).__name__} has no parameter '{name}'. {suggest(name, known)}")
    return classifier.set_params(**{"random_state": seed} if "random_state" in known else {}).set_params(
        **settings.parameters
    )
