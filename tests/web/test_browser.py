"""The browser client, in headless Chromium, against Python."""

import functools
import http.server
import shutil
import subprocess
import threading

import numpy as np
import pytest

import imunet
from tests import synthetic
from tests.conftest import ROOT
from tests.runtime.test_stream import SETS

IPHONE = "Mozilla/5.0 (iPhone; CPU iPhone OS 17_4 like Mac OS X) AppleWebKit/605.1.15 Mobile/15E148"
STREAM = """async ([address, text, mounting]) => {
    const { Model, Stream, parseCsv } = await import("imunet-web");
    const { samples, ...device } = parseCsv(text);
    const stream = new Stream(await Model.load(address), { ...device, mounting });
    const answers = samples.map(({ timeS, values }) => stream.push(timeS, values));
    return (await Promise.all([...answers, stream.close()])).flat();
}"""
LOAD_ERROR = "(address) => import('imunet-web').then(({ Model }) => Model.load(address)).catch((each) => each.message)"
DISPATCH = """(rows) => {
    for (const [timeStamp, x, y, z, alpha, beta, gamma] of rows) {
        const parts = { accelerationIncludingGravity: { x, y, z }, rotationRate: { alpha, beta, gamma } };
        const event = new DeviceMotionEvent("devicemotion", parts);
        dispatchEvent(Object.defineProperty(event, "timeStamp", { value: timeStamp }));
    }
}"""


class QuietHandler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("site")


@pytest.fixture(scope="module")
def site(run, folder):
    if not (ROOT / "web/node_modules").is_dir():
        pytest.skip("needs Node.js, and `npm ci` in web/")
    live = imunet.export(run.folder / "model.onnx", folder / "live.onnx", live=True)
    subprocess.run(["node", ROOT / "web/build.js", live, folder], check=True)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(QuietHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture
def visit(browser, site):
    addresses, pages = [], []

    def open_page(permission="granted", **device):
        page = browser.new_page(viewport={"width": 390, "height": 780}, **device)
        pages.append(page)
        page.on("request", lambda request: addresses.append(request.url))
        page.add_init_script(f"DeviceMotionEvent.requestPermission = async () => '{permission}'")
        page.goto(f"{site}?speed=1000")
        page.wait_for_selector("#start:enabled")
        return page

    yield open_page
    for page in pages:
        page.close()
    assert all(address.startswith((site, "data:", "blob:")) for address in addresses)


def assert_same_events(page, address, model, path, mounting=None):
    recording, table = imunet.read(path), np.genfromtxt(path, delimiter=",", skip_header=1)
    stream = imunet.Stream(model, rate_hz=recording.rate_hz, channels=recording.channels, mounting=mounting)
    expected = stream.push(table[:, 1:], table[:, 0]) + stream.close()
    got = page.evaluate(STREAM, [address, path.read_text(), mounting])
    assert len(expected) > 20
    assert [(each["event"], each["label"], each["reps"], each.get("mounting")) for each in got] == [
        (each.event, each.set.label, each.set.reps, each.set.mounting) for each in expected
    ]
    times_s = [(each["at_s"], each["start_s"], each["end_s"]) for each in got]
    np.testing.assert_allclose(
        times_s, [(each.at_s, each.set.start_s, each.set.end_s) for each in expected], atol=0.005
    )


def test_the_browser_equals_python_through_dropouts_and_a_long_set(visit, run, tmp_path):
    page = visit()  # one for all rates, since starting ONNX Runtime takes most of the time
    for rate_hz, mounting in ((15, None), (25, "right,-x"), (97.3, None)):
        table = synthetic.native_table(synthetic.workout([*SETS, ("raise", 100, 2.0)], rate_hz)[0].cut(0, 310))
        table = table[~table["time_s"].between(15, 15.4) & ~table["time_s"].between(50, 53)]
        frozen = table["time_s"].between(65, 70)
        table.loc[frozen, table.columns[1:]] = table[frozen].iloc[0, 1:].to_numpy(np.float32)
        table.to_csv(tmp_path / "day.csv", index=False)
        assert_same_events(page, "model.onnx", run, tmp_path / "day.csv", mounting)


def test_the_browser_counts_minima_as_python_does(visit, folder, distance_run, tmp_path):
    page, path = visit(), synthetic.write_csv(synthetic.workout(SETS)[0], tmp_path / "day.csv")
    for counter in ("distance", "distance-minima"):
        model = imunet.export(distance_run, tmp_path / f"{counter}.onnx", counter=counter)
        assert_same_events(page, imunet.export(model, folder / model.name, live=True).name, model, path)


def test_the_browser_goes_on_without_an_imu_but_not_with_half_of_one(visit, folder, body_run, tmp_path):
    page, warnings, name = visit(), [], imunet.export(body_run, folder / "body.onnx", live=True).name
    page.on("console", lambda message: warnings.append(message.text))
    table = synthetic.native_table(synthetic.on_body(synthetic.workout(SETS, 25)[0]))
    table.iloc[500:900, 1:7] = np.nan
    table.to_csv(tmp_path / "day.csv", index=False)
    assert_same_events(page, name, body_run, tmp_path / "day.csv")
    assert [each.partition(".")[0] for each in warnings if "lost" in each] == ["imunet lost the IMU at wrist by 21"]
    assert page.evaluate(STREAM, [name, table.iloc[:, :13].to_csv(index=False), None])[-1]["event"] == "set_end"
    with pytest.raises(Exception, match="needs ankle_gyr_x"):
        page.evaluate(STREAM, [name, table.iloc[:, :16].to_csv(index=False), None])


@pytest.mark.parametrize("name", ["gym-wrist", "gym-wrist-int8"])
def test_the_browser_equals_python_on_a_real_workout(visit, folder, shared, tmp_path, name):
    path = synthetic.write_csv(
        imunet.read(shared / "data/ulift/recordings/s00_00.parquet").cut(60, 370), tmp_path / "day.csv"
    )
    imunet.export(name, folder / f"{name}.onnx", live=True)
    assert_same_events(visit(), f"{name}.onnx", name, path)


def test_a_page_that_loads_a_plain_file_still_gets_its_sets(visit, run, folder, tmp_path):
    page, path = visit(), synthetic.write_csv(synthetic.workout(SETS[:2], 25)[0], tmp_path / "day.csv")

    def sets_by(model):
        shutil.copy(model, folder / "plain.onnx")
        events = page.evaluate(STREAM, [f"plain.onnx?{model.parent.name}", path.read_text()])
        return [(each["label"], each["reps"]) for each in events if each["event"] == "set_end"]

    released = ROOT / "tests/formats/version_1/model.onnx"
    assert sets_by(released) == [(each.label, each.reps) for each in imunet.analyze(path, released).sets] != []
    assert sets_by(run.folder / "model.onnx") == [(label, reps) for label, reps, _ in SETS[:2]]
    assert [reps for _, reps in sets_by(ROOT / "exported_models/gym-wrist-int8.onnx")] == [7, 25]


def finished_sets(page):
    page.wait_for_selector("#status:text('Finished')")
    return [text.split("\n") for text in page.locator("#sets li").all_inner_texts()][::-1]


@pytest.mark.parametrize(("device", "sign"), [({}, 1), ({"user_agent": IPHONE}, -1)], ids=["android", "ios"])
def test_the_demo_counts_unevenly_timed_motion_events(visit, device, sign):
    recording, _ = synthetic.workout(SETS[:2], rate_hz=600)
    rows = np.cumsum(np.random.default_rng(0).integers(5, 16, len(recording) // 11))
    events = np.c_[1000 * recording.time_s[rows] + 5000, recording.samples[rows] * np.repeat([sign, 180 / np.pi], 3)]
    page = visit(**device)
    page.click("#start")
    page.wait_for_selector("#status:text('Listening')")
    page.evaluate(DISPATCH, events[events[:, 0] < 56_200].tolist())
    page.wait_for_selector(".in-set #count:text-is('10')")
    assert page.inner_text("#exercise").lower() == "curl"
    page.evaluate(DISPATCH, events[events[:, 0] >= 56_200].tolist())
    page.click("#start")
    assert [(name.lower(), reps) for name, reps in finished_sets(page)] == [("raise", "7"), ("curl", "25")]
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_the_demo_replays_a_file_and_explains_what_goes_wrong(visit, tmp_path):
    page = visit(permission="denied")
    page.click("#start")
    page.wait_for_selector("#status.error:text('refused')")
    assert "--live" in page.evaluate(LOAD_ERROR, "index.html")
    (tmp_path / "bad.csv").write_text("a,b\n1,2\n")
    page.set_input_files("#file", tmp_path / "bad.csv")
    page.wait_for_selector("#status.error:text('imunet convert')")
    page.set_input_files("#file", synthetic.write_csv(synthetic.workout(SETS)[0], tmp_path / "day.csv"))
    assert [reps for _, reps in finished_sets(page)] == ["7", "25", "4"]
