"""Which of imunet's shipped weights a model holds. They are known by the data sets that they learned from."""

from collections.abc import Sequence

from imunet.runtime.metadata import CounterInfo, ModelInfo, ShippedWeights
from imunet.runtime.model import Model, shipped_model, with_info
from imunet.split import Split

SHIPPED_CLASSIFIER, SHIPPED_COUNTER, SHIPPED_FINDER, SHIPPED_START = "gym-wrist", "counter", "finder", "pretrained"
TERMS = "Learned from public data that states no licence. Ask the authors named in {}.md before commercial use."


def shipped_weights(info: ModelInfo) -> tuple[ShippedWeights, ...]:
    names, classifier = [], info.classifier
    if classifier and (classifier.earlier_splits or classifier.more_splits):
        theirs = shipped_model(SHIPPED_CLASSIFIER).classifier
        is_a_copy = classifier.labels == theirs.labels and _is_alike(classifier.splits, theirs.splits)
        names += [SHIPPED_CLASSIFIER] * (is_a_copy or _is_alike(classifier.earlier_splits, theirs.splits))
    names += [SHIPPED_START] * bool(classifier and classifier.pretrained_splits)
    if info.counter and is_shipped(info.counter):
        names.append(SHIPPED_FINDER if info.counter.finding else SHIPPED_COUNTER)
    return tuple(ShippedWeights(name=name, terms=TERMS.format(name)) for name in names)


def is_shipped(counter: CounterInfo) -> bool:
    name = SHIPPED_FINDER if counter.finding else SHIPPED_COUNTER
    return bool(counter.splits) and _is_alike(counter.splits, shipped_model(name).head.splits)


def with_provenance(model: Model) -> Model:
    held = shipped_weights(model.info)
    is_stated = held == model.info.shipped_weights
    return model if is_stated else with_info(model, model.info.model_copy(update={"shipped_weights": held}))


def describe(held: Sequence[ShippedWeights]) -> str:
    """In one line."""
    if not held:
        return "It holds no shipped weights."
    names = [each.name for each in held]
    return f"It holds the shipped weights of {' and '.join(names)}. {TERMS.format('.md and '.join(names))}"


def _is_alike(own: Sequence[Split], theirs: Sequence[Split]) -> bool:
    """Half is enough, since the weights of earlier releases learned from fewer."""
    known = {each.dataset for each in theirs}
    return 2 * len(known & {each.dataset for each in own}) >= len(known)
