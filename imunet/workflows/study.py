"""The Optuna study behind `tune`. The test subjects play no part."""

import tempfile
import warnings
from pathlib import Path

import optuna
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage
from optuna.trial import TrialState

from imunet.console import log, quiet
from imunet.counting.methods import LEARNED
from imunet.datasets.dataset import Dataset
from imunet.datasets.sources import open_sources
from imunet.errors import DivergedError, ImunetError
from imunet.evaluation.once import each_warning_once
from imunet.evaluation.outcomes import run_model
from imunet.evaluation.result import Evaluation
from imunet.files import write_text
from imunet.training.config import Config, load_config, with_validation
from imunet.training.own_code import OwnCode
from imunet.training.run import Run
from imunet.training.task import split_each
from imunet.training.trainer import TrainerHooks
from imunet.workflows.fit import fit, plan

FINISHED = (TrialState.COMPLETE, TrialState.PRUNED)


@each_warning_once()
@quiet("optuna")
def search(config: Config, dataset: Dataset, out: Path, trials: int, own: OwnCode) -> optuna.Study:
    """Run until the study in `out` has `trials` finished trials. Several processes may share it."""
    (dataset, *others) = open_sources(dataset, config.datasets)
    if others:
        raise ImunetError(f"datasets: lists {dataset.name} more than once, and tune takes one entry. Keep one.")
    (split,) = split_each(with_validation(config), [dataset])
    if not split.validation:
        raise ImunetError("Tuning needs validation subjects. Set split.validation_share above 0, or add subjects.")
    known = dataset.subset(split.train + split.validation)
    digest = getattr(plan(config, [dataset], own=own).config.model, "digest", "") if own.backbone else ""
    study = _open_study(out, config, dataset, digest + (own.module_name or ""))

    def objective(trial: optuna.Trial) -> float:
        # Seeded by trial number: a lone worker repeats itself, while workers and restarts never draw alike.
        study.sampler = optuna.samplers.TPESampler(
            n_startup_trials=5, seed=(config.seed * 100_003 + trial.number) % 2**32
        )
        overrides = config.model.suggest(trial)
        trial.set_user_attr("overrides", overrides)
        # A baseline would learn from validation subjects, so for it they must be the ones held out.
        held_out = () if config.model.is_network else split.validation
        subjects = {"split.test": held_out, "split.validation": () if held_out else split.validation}

        def prune(epoch: int, loss: float) -> None:
            trial.report(-loss, epoch)
            if trial.should_prune():
                raise optuna.TrialPruned

        with tempfile.TemporaryDirectory(dir=out, prefix=".trial-") as folder:
            job = plan(load_config(config, overrides, subjects), [known], own=own)
            model = fit(job, Run(Path(folder)), False, TrainerHooks(on_epoch=prune))
        assert model is not None
        outcomes = run_model(model, LEARNED, known.subset(split.validation))
        scores = Evaluation(model.source, known.name, outcomes).scores
        return float(scores["macro_f1" if model.info.classifier else "within1"] or 0.0)

    failures = 0
    while len(study.get_trials(deepcopy=False, states=FINISHED)) < trials and failures < trials:
        before = len(study.get_trials(deepcopy=False, states=FINISHED))
        study.optimize(objective, n_trials=1, catch=(DivergedError,))
        failures += len(study.get_trials(deepcopy=False, states=FINISHED)) == before
        if study.get_trials(deepcopy=False, states=(TrialState.COMPLETE,)):
            _write_best(study, config, out)
            done = len(study.get_trials(deepcopy=False, states=FINISHED))
            log.info("%d of %d trials done; best validation score %.3f.", done, trials, study.best_value)
    _write_best(study, config, out)
    return study


def _open_study(out: Path, config: Config, dataset: Dataset, own_code: str = "") -> optuna.Study:
    out.mkdir(parents=True, exist_ok=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        journal = str(out / "study.log")
        # The default lock is a symbolic link, which Windows lets only administrators make.
        storage = JournalStorage(JournalFileBackend(journal, JournalFileOpenLock(journal)))
        pruner = optuna.pruners.MedianPruner(n_startup_trials=3, n_warmup_steps=config.training.epochs // 3)
        study = optuna.create_study(
            storage=storage, study_name="imunet", direction="maximize", pruner=pruner, load_if_exists=True
        )
    about: dict[str, object] = {
        "config": config.model_dump(mode="json"),
        "data": dataset.digest,
        "backbone": own_code,
    }
    about["duration_s"] = round(dataset.duration_s)
    stored = study.user_attrs.get("about", about)
    is_other = any(stored.get(key, about[key]) != about[key] for key in ("data", "duration_s", "backbone"))
    if is_other or Config.parse(stored["config"], out).differences(config):
        raise ImunetError(f"{out}: holds a study of another config, backbone, module or data set. Choose a new --out.")
    study.set_user_attr("about", about)
    return study


def _write_best(study: optuna.Study, config: Config, out: Path) -> None:
    if not study.get_trials(deepcopy=False, states=(TrialState.COMPLETE,)):
        raise ImunetError(f"{out}: no trial has finished. Ask for at least one, and check that the config trains.")
    write_text(out / "best.yaml", load_config(config, study.best_trial.user_attrs["overrides"]).to_yaml())
