"""The files of one training run."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from imunet.errors import ImunetError, listing
from imunet.files import read_bytes, write_json, write_text
from imunet.text import parse_json, read_text

# Loading a model asks only where a run's files are, and should not wait for these.
if TYPE_CHECKING:
    from imunet.datasets.dataset import Dataset
    from imunet.training.job import Job

# Called with each finished epoch's number and validation criterion, lower being better.
EpochHook = Callable[[int, float], None]


@dataclass(frozen=True)
class Run:
    folder: Path

    @property
    def config(self) -> Path:
        return self.folder / "config.yaml"

    @property
    def sources(self) -> Path:
        return self.folder / "sources.json"

    @property
    def best_checkpoint(self) -> Path:
        return self.folder / "checkpoints" / "best.ckpt"

    @property
    def last_checkpoint(self) -> Path:
        return self.folder / "checkpoints" / "last.ckpt"

    @property
    def latest_checkpoint(self) -> Path | None:
        """What to resume from. Starting afresh for want of the last checkpoint would replace the best one."""
        return next((path for path in (self.last_checkpoint, self.best_checkpoint) if path.exists()), None)

    @property
    def fold(self) -> Path:
        """The outcomes of a run that is a fold of a comparison."""
        return self.folder / "fold.json"

    @property
    def curves(self) -> Path:
        return self.folder / "curves.csv"

    @property
    def model(self) -> Path:
        return self.folder / "model.onnx"

    @property
    def evaluation(self) -> Path:
        return self.folder / "evaluation.json"

    @property
    def report(self) -> Path:
        return self.folder / "report.html"

    def read_sources(self) -> list[dict[str, str]]:
        """The folder and digest of each data set that the run was started on."""
        return parse_json(read_text(self.sources), self.sources)["sources"] if self.sources.exists() else []

    def stored_scores(self, dataset: "Dataset", subjects: Sequence[str]) -> dict[str, Any] | None:
        """What the run's model scored when it was trained, if that was on these subjects of this very data."""
        if not self.evaluation.exists() or dataset.digest not in [each["digest"] for each in self.read_sources()]:
            return None
        stored = parse_json(read_text(self.evaluation), self.evaluation)["evaluations"]
        return next((each for each in stored if (each["dataset"], each["subjects"]) == (dataset.name, subjects)), None)

    def time_spent_s(self) -> tuple[float, float]:
        """The wall and CPU time of the epochs finished so far."""
        curves = pd.read_csv(self.curves) if self.curves.exists() else {}
        return (float(curves["wall_s"].iloc[-1]), float(curves["cpu_s"].iloc[-1])) if "wall_s" in curves else (0.0, 0.0)

    def mismatch(self, job: "Job") -> str | None:
        """What the work in the folder was started with that `job` does not have, if there is any work."""
        from imunet.training.config import load_config

        if self._is_blank or not self.config.exists():
            return None
        asked = _describe_sources(job)
        stored = parse_json(read_text(self.sources), self.sources) if self.sources.exists() else asked
        if [each["digest"] for each in stored["sources"]] != [each["digest"] for each in asked["sources"]]:
            return "on other data. Resume with the same --data"
        if stored.get("durations_s", asked["durations_s"]) != asked["durations_s"]:
            return "with the data read at another rate. Resume with the same --data and options"
        if stored.get("init", asked["init"]) != asked["init"]:
            return f"{'from another' if stored['init'] else 'without'} --init. Resume as it was started"
        if stored.get("module", asked["module"]) != asked["module"]:
            return f"with the module {stored['module'] or 'ExerciseModule'}. Resume with the same one"
        if changed := load_config(self.config).differences(job.config):
            return f"with another {listing(changed)}. Resume with its own config, {self.config}"
        return None

    def claim(self, job: "Job", resume: bool, overwrite: bool) -> None:
        """Make the folder this job's. What is there already is touched only when asked."""
        if resume and overwrite:
            raise ImunetError("--resume keeps a run and --overwrite discards it. Give only one.")
        if resume and self.config.exists() and not self._is_blank:
            if mismatch := self.mismatch(job):
                raise ImunetError(f"{self.folder}: was started {mismatch}, or choose a new --out.")
            for scrap in self.folder.rglob(".*.partial"):
                scrap.unlink()
            return
        if job.init is not None and self.folder.resolve() in job.init.resolve().parents:
            raise ImunetError(f"{self.folder}: holds the --init checkpoint, which would be lost. Choose a new --out.")
        if self.config.exists() and (overwrite or (self._is_blank and self.sources.exists())):
            self._discard()
        elif self.config.exists():
            raise ImunetError(
                f"{self.folder}: already holds a run. Go on with --resume, replace it with --overwrite, "
                "or choose a new --out."
            )
        elif self.folder.is_file() or set(self.folder.glob("[!.]*")) - {self.sources}:
            raise ImunetError(f"{self.folder}: holds files that are not a run. Choose a new or empty --out.")
        write_json(self.sources, _describe_sources(job))
        write_text(self.config, job.config.to_yaml())

    @property
    def _results(self) -> tuple[Path, ...]:
        return self.best_checkpoint, self.last_checkpoint, self.model, self.evaluation, self.fold

    @property
    def _is_blank(self) -> bool:
        """A run that failed before its first epoch has nothing to lose."""
        return not any(path.exists() for path in self._results)

    def _discard(self) -> None:
        """Only the run's own files: a checkpoint that the user put by under another name stays."""
        for path in (*self._results, self.report, self.curves):
            path.unlink(missing_ok=True)


def _describe_sources(job: "Job") -> dict[str, Any]:
    sources = [{"folder": str(each.folder.resolve()), "digest": each.digest} for each in job.datasets]
    # A digest is of the samples, and does not change with the rate that they are read at.
    durations_s = [round(each.duration_s) for each in job.datasets]
    init = None if job.init is None else hashlib.sha1(read_bytes(job.init)).hexdigest()
    return {
        "format_version": 1,
        "sources": sources,
        "durations_s": durations_s,
        "init": init,
        "module": job.own.module_name,
    }
