import io
import runpy
import subprocess
import sys
import textwrap
from importlib.util import find_spec

import pytest

from imunet.cli import GROUPS
from tests import synthetic

COMMANDS = [command.__name__.rstrip("_") for commands in GROUPS.values() for command in commands]
TRAINING_MODULES = ["torch", "pytorch_lightning", "torchmetrics", "sklearn", "skl2onnx", "optuna"]


def in_fresh_python(code):
    return subprocess.run([sys.executable, "-c", textwrap.dedent(code)], capture_output=True, text=True, check=False)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(cli, command):
    result = cli(command, "--help")
    assert result.status == 0
    assert f"Example: imunet {command}" in result.out


def test_help_loads_nothing_heavy():
    result = in_fresh_python("""
        import sys
        from imunet.cli import main
        main(["--help"])
        sys.exit(" ".join({"numpy", "pandas", "pydantic", "torch"} & set(sys.modules)) or 0)
    """)
    assert (result.returncode, result.stderr) == (0, "")


def test_without_the_train_extra_analysis_works_and_training_says_what_to_install(run, data, tmp_path):
    result = in_fresh_python(f"""
        from importlib.machinery import PathFinder
        find = PathFinder.find_spec
        PathFinder.find_spec = lambda name, *rest: None if name in {TRAINING_MODULES} else find(name, *rest)
        from imunet.cli import main
        model, data = {str(run.folder)!r}, {str(data)!r}
        works = [["analyze", data + "/recordings/day0.parquet", "--model", model], ["evaluate", model, "--data", data]]
        works += [["teach", "--data", data, "--out", {str(tmp_path / "taught.onnx")!r}]]
        cannot = [[name, "tcn", "--data", data] for name in ("train", "compare", "tune")]
        cannot += [["demo"], ["export", model, "--out", "a.onnx"]]
        print([main(each) for each in works + cannot])
    """)
    assert "curl" in result.stdout
    assert result.stdout.endswith("[0, 0, 0, 2, 2, 2, 2, 2]\n")
    assert result.stderr.count('pip install ".[train]"') == 5


def test_in_a_batch_the_good_files_still_get_their_results(cli, run, data, tmp_path):
    (tmp_path / "bad.csv").write_text("not,a\nrecording,at all\n")
    files = [
        data / "recordings/day0.parquet",
        tmp_path / "bad.csv",
        tmp_path / "absent.csv",
        data / "recordings/day1.parquet",
    ]
    result = cli("analyze", *files, "--model", run.folder, "--json")
    assert result.status == 2
    assert [each["file"] for each in result.json] == [str(files[0]), str(files[3])]
    assert [line.split(":")[1].strip() for line in result.err.splitlines()] == [str(files[1]), str(files[2])]
    first = result.json[0]["sets"][0]
    assert (first["label"], first["reps"], len(first["repetitions"])) == ("curl", 6, 6)
    assert first.keys() >= {"start_s", "end_s"} <= first["repetitions"][0].keys()


def test_train_and_evaluate(cli, data, tmp_path):
    overrides = ["model.hidden=8", "training.epochs=1", "training.steps_per_epoch=2"]
    trained = cli("train", "lstm", overrides[0], "--data", data, "--out", tmp_path / "run", *overrides[1:], "--json")
    (scores,) = cli("evaluate", tmp_path / "run", "--data", data, "--json", "--report", tmp_path / "scores.html").json
    assert scores["macro_f1"] == trained.json[0]["held_out"]["arms"]["macro_f1"]
    assert scores.keys() >= {
        "accuracy",
        "set_f1",
        "right_within1",
        "right_exact",
        "exact",
        "within1",
        "mae",
        "deviation",
    }
    assert (tmp_path / "scores.html").read_text().count("<img") == 2
    seen = cli("evaluate", tmp_path / "run", "--data", data, "--subjects", "p1,p0")
    assert "trained or validated on p1" in seen.err
    assert "all (with seen)" in seen.out


def test_count_with_plots(cli, tmp_path):
    files = [synthetic.write_csv(synthetic.one_set(reps), tmp_path / f"{reps}.csv") for reps in (5, 8)]
    assert [each["reps"] for each in cli("count", *files, "--json", "--plot", tmp_path / "p.png").json] == [5, 8]
    assert cli("count", files[0], "--method", "peak-to-peak", "--plot", tmp_path / "p.svg").out.endswith(
        "5 repetitions\n"
    )
    assert sorted(path.name for path in tmp_path.glob("p*")) == ["p-1-5.png", "p-2-8.png", "p.svg"]


def test_convert_and_inspect_with_reading_options(cli, data, tmp_path):
    table = synthetic.native_table(synthetic.one_set(3)).iloc[:, 1:4] / -9.80665
    table.to_csv(tmp_path / "a.csv", index=False, header=["x", "y", "z"])
    options = ["--rate-hz", 50, "--apple-sign", "--offset", "chest=1"]
    command = [
        "convert",
        f"wrist={tmp_path}/a.csv",
        f"chest={tmp_path}/a.csv",
        *options,
        "--out",
        tmp_path / "both.csv",
    ]
    assert cli(*command).status == 0
    assert "already exists" in cli(*command).err
    recording, dataset = cli("inspect", tmp_path / "both.csv", data, "--json", "--plot", tmp_path / "p.png").json
    assert (recording["format"], recording["rate_hz"], recording["duration_s"], recording["warnings"]) == (
        "native",
        50,
        5,
        [],
    )
    assert recording["median_acc_norm_ms2"] == pytest.approx(9.8, abs=0.3)
    assert recording["channels"][::3] == ["wrist_acc_x", "chest_acc_x"]
    assert dataset["classes"]["curl"]["reps"] == 6 + 7 + 8 + 9 + 10
    assert "p4" in cli("inspect", data).out


@pytest.mark.parametrize(
    "arguments", [["analyse"], ["count"], ["count", "a.csv", "--rate-hz", "fast"], ["train", "tcn"]]
)
def test_a_wrong_command_line_exits_2_with_nothing_on_standard_output(cli, arguments):
    result = cli(*arguments)
    assert (result.status, result.out) == (2, "")
    assert result.err


def test_the_demo_runs_on_real_recordings(cli, tmp_path):
    result = cli("demo", "--out", tmp_path, "training.epochs=1", "training.steps_per_epoch=80", "model.stem=[16,16,16]")
    assert result.status == 0
    macro_f1 = float(next(line for line in result.out.splitlines() if line.startswith("all")).split()[1])
    assert macro_f1 > 0.5
    assert "Its label: 20 × abduction" in result.out
    assert (tmp_path / "spar.onnx").exists()
    assert "upright_row" in (tmp_path / "workout.html").read_text(encoding="utf-8")


def test_train_warns_once(cli, own_data, tmp_path):
    with (own_data / "annotations.csv").open("a") as annotations:
        annotations.write("day0,p0,shrug,1,5,3\n")
    result = cli(
        "train", "tcn", "--data", own_data, "--out", tmp_path / "run", "training.epochs=1", "training.steps_per_epoch=1"
    )
    assert result.err.count("No training subject has a set of shrug") == 1


def test_a_console_that_lacks_a_character_gets_a_stand_in(cli, data, tmp_path, monkeypatch):
    (path := tmp_path / "é.parquet").write_bytes((data / "recordings/day0.parquet").read_bytes())
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1251", write_through=True))
    assert cli("inspect", path).status == 0
    assert b"m/s^2, with gravity" in console.buffer.getvalue()
    assert rb"\xe9.parquet" in console.buffer.getvalue()


def test_a_broken_skl2onnx_stops_only_baselines(cli, data, tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "imunet.models.baseline.export", raising=False)
    monkeypatch.delattr("skl2onnx.to_onnx")
    runpy.run_path(find_spec("imunet.workflows.fit").origin)
    result = cli("train", "svm", "--data", data, "--out", tmp_path)
    assert result.status == 2
    assert "A baseline needs skl2onnx" in result.err
