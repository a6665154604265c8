"""The documented examples run, in the order a reader meets them, on made-up data under the names they use."""

import inspect
import io
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest

import imunet
from imunet.models import frames
from imunet.models.kinds import KINDS, Kind, class_of
from imunet.training import config
from tests import synthetic
from tests.conftest import ROOT

MANUAL = "data importing labelling training evaluation counting export deployment shipped-model report log"
PAGES = [ROOT / "README.md", *(ROOT / f"docs/{name}.md" for name in MANUAL.split())]
API = ROOT / "docs/api.md"
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


@pytest.fixture
def desk(data, tmp_path, monkeypatch):
    shutil.copytree(data, tmp_path / "my-data")
    synthetic.write_csv(imunet.read(data / "recordings/day0.parquet"), tmp_path / "monday.csv")
    synthetic.write_csv(imunet.read(data / "recordings/day1.parquet"), tmp_path / "thursday.csv")
    synthetic.write_csv(synthetic.one_set(), tmp_path / "curls.csv")
    (tmp_path / "my-sets/curl").mkdir(parents=True)
    shutil.copy(tmp_path / "curls.csv", tmp_path / "my-sets/curl/monday_10reps.csv")
    synthetic.native_table(synthetic.one_set()).assign(subject="p1", label="curl").to_csv(tmp_path / "all-sets.csv")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setattr("imunet.models.frames.data_module.FEWEST_STEPS", 6)
    return tmp_path


def test_the_examples_in_the_pages(desk, cli, monkeypatch):
    commands = 0
    for page in PAGES:
        for language, title, code in BLOCK.findall(page.read_text(encoding="utf-8")):
            if title:
                (desk / title).write_text(code)
            elif language == "python":
                exec(code, {})
            for line in code.splitlines() if language == "sh" else ():
                program, *arguments = shlex.split(line, comments=True)
                if "<" in arguments:
                    *arguments, _, source = arguments
                    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO((desk / source).read_bytes())))
                if arguments[0] == "train" and "training.epochs" not in line:
                    arguments += ["training.epochs=3", "training.steps_per_epoch=6"]
                result = cli(*arguments)
                assert (program, result.status) == ("imunet", 0), f"{page.name}: {line}\n{result.err}"
                commands += 1
    assert commands > 20


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
def test_the_examples_of_the_api_reference(desk):
    names = {}
    for _, _, code in BLOCK.findall(API.read_text(encoding="utf-8")):
        exec(code, names)
    assert imunet.load_model(desk / "trained.onnx").labels.tolist() == ["rest", "curl", "raise"]


def test_the_new_loss_and_the_new_network_of_the_architecture_page(desk, cli, monkeypatch):
    text = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    files = {title: code for _, title, code in BLOCK.findall(text)}
    exec(files["focal.py"], names := {"__name__": "focal"})
    assert names["run"].evaluations[0].scores["macro_f1"] > 0.8

    (desk / "gru.py").write_text(files["imunet/models/frames/gru.py"])
    monkeypatch.setattr(frames, "__path__", [*frames.__path__, str(desk)])
    name, path = re.search(r'`"(\w+)": Kind\("(.+?)"\)`', text).groups()
    monkeypatch.setitem(KINDS, name, Kind(path))
    run = imunet.train("lstm", "my-data", overrides=["model.kind=gru"])
    assert run.evaluations[0].scores["macro_f1"] > 0.8
    monday, stream = imunet.read("monday.csv"), imunet.Stream(imunet.export(run, "gru.onnx", int8=True), rate_hz=50)
    ended = [each.set.label for each in stream.push(monday.samples) + stream.close() if each.event == "set_end"]
    assert ended == ["curl", "raise"]


@pytest.mark.parametrize("name", [name for name in dir(imunet) if not name.startswith("_")])
def test_the_api_reference_has_every_public_name_with_its_arguments(name):
    text = API.read_text(encoding="utf-8")
    assert re.search(rf"`{name}[`(]", text)
    if heading := re.search(rf"^### `{name}\((.*)\)`", text, re.MULTILINE):
        documented = re.findall(r"(?:^|, )\**(\w+)", heading[1])
        actual = list(inspect.signature(getattr(imunet, name)).parameters)
        assert documented == actual or (inspect.isclass(getattr(imunet, name)) and set(documented) < set(actual))


def test_the_example_scripts(desk, capsys, monkeypatch):
    def script(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        runpy.run_path(str(ROOT / "scripts/examples" / name))
        return capsys.readouterr().out

    assert "Macro-F1 on p0" in script("train.py", "my-data", "run", "training.epochs=6")
    assert "p0: macro-F1" in script("evaluate.py", "run/checkpoints/best.ckpt", "my-data")
    assert "6 × curl" in script("export_and_analyze.py", "run", "model.onnx", "monday.csv")
    assert "Wrote own.onnx" in script("own_trainer.py", "my-data", "own.onnx", "8")


def test_the_example_scripts_go_from_an_array_to_a_window_file_and_its_score(tmp_path, monkeypatch, capsys):
    x, labels, subjects = synthetic.windows(subjects=3)
    labels[:2] = "raise"  # which leaves the score short of 1
    channels = [name.replace("wrist", imu) for imu in "abcde" for name in synthetic.WRIST]
    monkeypatch.chdir(tmp_path)
    np.savez("x.npz", x=np.tile(x, (1, 5, 1)), labels=labels, subjects=subjects, channels=channels, rate_hz=50)
    arguments, brief = ["x.npz", "p0", "window.onnx"], ["training.epochs=1", "training.batch_size=4"]
    monkeypatch.setattr(sys, "argv", ["", *arguments, *brief])
    runpy.run_path(str(ROOT / "scripts/examples/train_on_windows.py"))
    script = ROOT / "scripts/examples/score_window_file.py"
    scored = subprocess.run([sys.executable, "-X", "importtime", script, *arguments], capture_output=True, text=True)
    assert scored.stdout == capsys.readouterr().out == "Macro-F1 on p0: 0.829\n"
    assert not re.search(r"\| +(imunet|torch|onnx|scipy|sklearn)$", scored.stderr, re.MULTILINE)


def test_every_link_leads_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("exported_models/*.md")]:
        for target in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', page.read_text(encoding="utf-8")):
            path, _, anchor = target.partition("#")
            linked = page.parent / path if path else page
            assert linked.exists(), f"{page.name}: {target}"
            assert not anchor or f"#-{anchor}\n" in linked.read_text(encoding="utf-8").lower().replace(" ", "-"), target


def test_the_page_on_configs_lists_every_key_and_no_other():
    rows = re.findall(r"^\| (`.+?`) \|", (ROOT / "docs/configs.md").read_text(encoding="utf-8"), re.MULTILINE)
    keys = {f"model.{key}" for kind in KINDS for key in class_of(kind, "settings").model_fields}
    for name, values in config.Config().model_dump().items():
        keys |= {f"{name}.{key}" for key in values} if isinstance(values, dict) else {name}
    assert set(re.findall(r"`(.+?)`", " ".join(rows))) == keys
