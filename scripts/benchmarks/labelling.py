"""How fast the labelling page opens and pans an hour at 100 Hz. Usage: python labelling.py. Needs Chromium."""

import shutil
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from common import load, table
from playwright.sync_api import sync_playwright

from imunet import Recording
from imunet.datasets.writing import write_recording
from imunet.signals.resampling import resample
from imunet.workflows.label import labelling_server

RATE_HZ, HOUR_S, REST_S = 100, 3600, 30
PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
# Scrolls sideways once a frame, there and back, and gives the milliseconds from each frame to the next.
PAN = """async () => {
    const stamps = [];
    for (let frame = 0; frame <= 120; frame++) {
        const scroll = new WheelEvent("wheel", { deltaX: frame < 60 ? 3 : -3, cancelable: true });
        document.querySelector("#timeline .overlay").dispatchEvent(scroll);
        stamps.push(await new Promise(requestAnimationFrame));
    }
    return stamps.slice(1).map((stamp, at) => stamp - stamps[at]);
}"""


def an_hour():
    """SPAR's sets, one after another with rests between."""
    spar, rng, parts = load(None, "spar"), np.random.default_rng(0), []
    for recording in map(spar.read, spar.recordings):
        rest = recording.samples[-1] * [1, 1, 1, 0, 0, 0] + rng.normal(0, 0.02, (REST_S * RATE_HZ, 6))
        parts += [resample(recording.samples, recording.rate_hz, RATE_HZ), rest]
    return Recording(np.vstack(parts)[: HOUR_S * RATE_HZ].round(4), recording.channels, RATE_HZ)


def measure(browser, folder):
    server = labelling_server(folder)
    threading.Thread(target=server.serve, daemon=True).start()
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    page.set_default_timeout(300_000)
    started_s, figures = time.perf_counter(), []
    page.goto(server.url)
    for selector in ("#overview .window", "#sets tbody tr"):
        page.wait_for_selector(selector)
        page.evaluate(PAINTED)
        figures.append(time.perf_counter() - started_s)
    page.wait_for_load_state("networkidle")
    for keys in (["z"], ["0", "i"]):
        for key in keys:
            page.keyboard.press(key)
        figures.append(float(np.percentile(page.evaluate(PAN), 95)))
    page.close()
    server.stop()
    return figures


hour, rows = an_hour(), []
with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    for ending in ("csv", "parquet"):
        with tempfile.TemporaryDirectory() as folder:
            write_recording(hour, Path(folder, f"recordings/hour.{ending}"))
            rows.append([ending, *measure(browser, Path(folder))])
print(f"{hour.duration_s / 60:.0f} minutes of {len(hour.channels)} channels. Frame times are the 95th percentile.")
table(["File", "Signal shown (s)", "Drafts shown (s)", "Frame, one set (ms)", "Frame, 36 minutes (ms)"], rows)
