"""Scoring a model on a data set."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from imunet.console import log
from imunet.counting.methods import LEARNED
from imunet.datasets.dataset import Dataset, as_dataset
from imunet.datasets.swaps import swapped_recordings
from imunet.errors import ImunetError, listing
from imunet.evaluation.distances import traced_sets
from imunet.evaluation.once import each_warning_once
from imunet.evaluation.outcomes import dataset_spelling, run_model
from imunet.evaluation.result import Evaluation
from imunet.evaluation.subjects import seen_by_samples, seen_subjects, subjects_to_score
from imunet.files import PathLike, refuse_overwriting
from imunet.labelling.sets import is_model_labelled
from imunet.recording import positions_of
from imunet.results import REST
from imunet.runtime.inputs import input_assumptions
from imunet.runtime.model import Model, with_decoding
from imunet.runtime.sets import counting_model
from imunet.settings import Overrides
from imunet.signals.placement import swap_warning
from imunet.split import Split
from imunet.workflows.models import ModelLike, as_model

if TYPE_CHECKING:
    from imunet.models.frames.module import ExerciseModule


@each_warning_once()
def evaluate(
    model: ModelLike,
    data: Dataset | PathLike,
    *,
    subjects: Sequence[str] | str | None = None,
    method: str = LEARNED,
    report: PathLike | None = None,
    mounting: str | None = None,
    lost_imus: bool = False,
    module: "type[ExerciseModule] | None" = None,
    overrides: Overrides = (),
) -> Evaluation:
    """Score a model: by default, on the subjects that it did not train or validate on.

    Args:
        model: A run folder, a checkpoint, an `.onnx` file, the name of a shipped model, or a module.
        data: A data-set folder.
        subjects: Whom to score instead. The result says if the model has seen any of them.
        method: The counting method.
        report: An HTML file to write, with the confusion matrix and timelines.
        mounting: How the sensor was worn in every recording, such as `left,+x`, in place of what the data set says.
        lost_imus: Also score it without each of its IMUs in turn, as the result's `without_imu`.
        module: The subclass of `ExerciseModule` that a checkpoint was trained as, if it needs that.
        overrides: Changes to how sets are found and named, such as `["decoding.min_confidence=0.3"]`.
    """
    refuse_overwriting(report, model)
    loaded, dataset = with_decoding(as_model(model, module), overrides), as_dataset(data)
    if mounting is not None:
        dataset = dataset.with_mounting(mounting)
    if isinstance(subjects, str):
        subjects = [name.strip() for name in subjects.split(",")]
    positions = _dispensable_imus(loaded) if lost_imus else []
    scored, seen, warnings = _choose_subjects(loaded, dataset, subjects, method)
    warnings = [*_check_labels(loaded, scored), *warnings, *_check_recordings(loaded, scored)]
    for warning in warnings:
        log.warning("%s", warning)
    outcomes = run_model(loaded, method, scored)
    without = {each: Evaluation("", "", run_model(loaded, method, scored, each)).scores for each in positions}
    traced = traced_sets(loaded, scored, outcomes) if method == LEARNED else []
    evaluation = Evaluation(loaded.source, dataset.name, outcomes, seen, warnings, without, traced)
    if report is not None:
        from imunet.report.evaluation_page import write_evaluation_page

        write_evaluation_page(report, f"Evaluation of {loaded.source}", [evaluation])
    return evaluation


def _dispensable_imus(model: Model) -> list[str]:
    if not model.classifier.can_lose_imus:
        raise ImunetError(
            f"--lost-imus: {model.source} cannot do without an IMU. That takes a network of several IMUs, trained "
            "with augment.sensor_dropout above 0. Give an older run as its checkpoints/best.ckpt."
        )
    return positions_of(model.classifier.channels)


def _choose_subjects(
    model: Model, dataset: Dataset, asked: Sequence[str] | None, method: str
) -> tuple[Dataset, list[str], list[str]]:
    """The part to score, those of its subjects whom the model has seen, and a warning for each way of being seen."""
    classifier = model.info.classifier
    heads = [*model.head.splits] if model.has_finder else []
    if method == LEARNED and (counter := counting_model(model).info.counter):
        heads += counter.splits
    own = [*classifier.splits, *classifier.earlier_splits] if classifier else heads
    by_name = seen_subjects(own, dataset)
    renamed = [subject for subject in seen_by_samples(own, dataset) if subject not in by_name]
    scored = dataset.subset(asked or subjects_to_score(by_name, renamed, dataset))
    seen = [subject for subject in scored.subjects if subject in by_name + renamed]

    def others_seen_by(splits: Sequence[Split]) -> list[str]:
        return sorted({*seen_subjects(splits, scored, by_name_only=True), *seen_by_samples(splits, scored)} - {*seen})

    head = "finder or the counting head" if model.has_finder else "counting head"
    unfair = "These scores will not hold for new people."
    groups = {
        f"The model trained or validated on {{}}. {unfair}": [each for each in seen if each in by_name],
        f"The model trained or validated on samples of {{}}, under another subject's name. {unfair}": [
            each for each in seen if each in renamed
        ],
        "Not scored: {}, whose samples the model trained or validated on under another subject's name.": [
            each for each in renamed if each not in seen and not asked
        ],
        f"The {head} trained on {{}}, which flatters their sets and counts.": others_seen_by(heads),
        "The model's pretrained start learned from {}, which flatters them.": others_seen_by(
            classifier.pretrained_splits if classifier else ()
        ),
    }
    return scored, seen, [text.format(listing(subjects)) for text, subjects in groups.items() if subjects]


def _check_recordings(model: Model, dataset: Dataset) -> Iterator[str]:
    if drafts := int(is_model_labelled(dataset.annotations).sum()):
        yield (
            f"{drafts} of the {len(dataset.annotations)} sets are model-labelled, so these scores partly measure "
            "agreement with a model. Confirm them with `imunet label`."
        )
    if (info := model.info.classifier) is None:
        return
    inputs = {(dataset.contents[name].channels, dataset.contents[name].mounting) for name in dataset.recordings}
    yield from sorted({each for channels, mounting in inputs for each in input_assumptions(channels, mounting, info)})
    if lost := [name for name in dataset.recordings if dataset.contents[name].lost_imus]:
        yield f"An IMU is lost for some or all of {listing(lost)}. Those times are scored too."
    for name, pair in swapped_recordings(dataset, info.placement).items() if info.placement else ():
        yield swap_warning(name, pair)
    digests = tuple({each.recording for each in info.examples} - {""})
    if taught := [name for name in dataset.recordings if dataset.contents[name].digest.startswith(digests)]:
        yield f"The model was taught with {listing(taught)}. Score it on recordings of another day."


def _check_labels(model: Model, dataset: Dataset) -> list[str]:
    if model.info.classifier is None:
        if dataset.annotations["reps"].isna().all():
            raise ImunetError(f"{dataset.folder}: has no counts to score. Fill in `reps` in annotations.csv.")
        return []
    spelling = dataset_spelling(model, dataset)
    known = {spelling.get(name) for name in (REST, *model.classifier.names)}
    unknown = [label for label in dataset.labels if label not in known]
    return [f"The model does not know {listing(unknown)}, which count as missed."] if unknown else []
