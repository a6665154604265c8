"""Who gets an answer, and what the command does around the server."""

import http.client
import json
import os
import subprocess
import sys
from urllib.parse import urlsplit

import numpy as np
import pytest

import imunet
from tests.conftest import ROOT


def ask(url, path="", body=None, **headers):
    """The status and content of the answer. A path that starts with a slash replaces the token."""
    address = urlsplit(url)
    connection = http.client.HTTPConnection(address.netloc)
    target = path if path.startswith("/") else address.path + path
    headers["Content-Type"] = "application/json"
    connection.request("GET" if body is None else "POST", target, None if body is None else json.dumps(body), headers)
    with connection.getresponse() as response:
        return response.status, response.read()


def test_it_answers_only_its_own_page_with_its_own_token(serve):
    url = serve()
    address = urlsplit(url)
    assert address.hostname == "127.0.0.1"
    assert address.path != urlsplit(serve()).path
    assert ask(url, "folder", Origin=f"http://{address.netloc}")[0] == 200
    assert ask(url, "folder", Host=f"localhost:{address.port}")[0] == 200
    refused = [
        ask(url, "/"),
        ask(url, "/folder"),
        ask(url, "/wr%C3%B6ng/page/main.js"),
        ask(url, "folder", Host=f"site.example:{address.port}"),
        ask(url, "open?recording=day0", {}, Origin="http://site.example"),
        ask(url, "open?recording=day0", {}, Origin="null"),
    ]
    assert [status for status, _ in refused] == [403] * 6


def test_it_serves_the_listed_recordings_and_nothing_else(raw, serve):
    outside = (raw / "recordings/day1.csv").rename(raw.parent / "outside.csv")
    (raw / "recordings/link.csv").symlink_to(outside)
    url = serve()
    status, content = ask(url, "signal?recording=day0&position=wrist")
    drawn = np.frombuffer(content, "<f4").reshape(6, -1).T
    assert (status, drawn.tolist()) == (200, imunet.read(raw / "recordings/day0.csv").samples.tolist())
    for name in ("link", "../../outside.csv", str(outside)):
        status, content = ask(url, f"signal?recording={name}&position=wrist")
        assert (status, b"has no recording" in content) == (400, True)
    assert [ask(url, path)[0] for path in ("page/../app.py", "page/%2e%2e/app.py", "recordings/day0.csv")] == [404] * 3


def test_a_name_given_in_one_recording_is_suggested_in_another(raw, serve):
    (raw / "annotations.csv").write_text(
        "recording,subject,label,start_s,end_s,labelled_by\nday0,me,curl,8.000,20.000,\nday0,me,guess,28,44,model\n"
    )
    url = serve()
    drafts = json.loads(ask(url, "drafts?recording=day1")[1])
    advice = json.loads(ask(url, "advice?recording=day1", {"sets": drafts})[1])
    assert [(each["suggestion"], len(each["repetitions"])) for each in advice] == [("curl", 6), (None, 8), ("curl", 5)]
    in_the_rest = {"label": "other", "start_s": 19, "end_s": 27}
    advice = json.loads(ask(url, "advice?recording=day0", {"sets": [in_the_rest, drafts[2]]})[1])
    assert [each["candidates"] for each in advice] == [[], [{"label": "squat", "probability": 0.1}]]


def test_the_command_needs_no_torch_and_a_kill_loses_nothing(raw, tmp_path):
    (tmp_path / "torch.py").write_text("raise ImportError('torch is not installed')")
    command = [sys.executable, "-m", "imunet", "label", raw, "--no-browser", "--json"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        try:
            url = json.loads(process.stdout.readline())["url"]
            assert ask(url, "drafts?recording=day0")[0] == 200
            lease = json.loads(ask(url, "open?recording=day0", {})[1])["lease"]
            for subject, status in ((" ", 400), ("me", 200)):
                marks = {"subject": subject, "sets": [{"label": "curl", "start_s": 8, "end_s": 20}]}
                assert ask(url, "save?recording=day0", {"marks": marks, "lease": lease, "edit": 1})[0] == status
        finally:
            process.kill()
    assert (raw / "annotations.csv").read_text().splitlines()[1:] == ["day0,me,curl,8.000,20.000,"]


def test_a_port_in_use_is_refused(raw, serve, cli):
    result = cli("label", raw, "--no-browser", "--port", urlsplit(serve()).port)
    assert (result.status, "Choose another" in result.err) == (2, True)


@pytest.mark.parametrize(
    ("place", "flags", "remedy"),
    [("missing", [], "no such folder"), ("recordings", [], "above"), ("", ["--model", "counter"], "only counts")],
)
def test_bad_arguments_are_refused(raw, cli, place, flags, remedy):
    result = cli("label", raw / place, "--draft", *flags)
    assert (result.status, remedy in result.err) == (2, True)
