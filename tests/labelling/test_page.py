"""The labelling page, in headless Chromium."""

import shutil
import time

import pandas as pd
from playwright.sync_api import expect

import imunet
from tests import synthetic
from tests.labelling.labeller import Labeller


def test_from_a_raw_folder_to_a_trained_model(raw, serve, browser, cli, tmp_path):
    me = Labeller(browser, serve())
    expect(me.page.locator("#timeline .repetition")).not_to_have_count(0)
    assert not (raw / "annotations.csv").exists()

    me.press("n")
    me.type("curl")
    expect(me.page.locator("[name=suggestion]:visible")).to_have_text(["curl?"])
    me.press("y", "ArrowDown", "n")
    me.type("raise")
    me.press("+", "+", "-")
    me.drag(44, 46)
    me.fill("subject", "ann")
    assert me.saved(raw, "subject", "label", "start_s", "end_s", "reps", "labelled_by") == [
        ["ann", "curl", 8, 20, 6, "person"],
        ["ann", "raise", 28, 46, 9, "person"],
        ["ann", "curl", 52, 62, 5, "model"],
    ]

    me.page.click("nav >> text=day1")
    expect(me.page.locator("[name=suggestion]:visible")).to_have_text(["curl?", "raise?", "curl?"])
    me.page.click("[data-command=takeSuggestions]")
    me.press("Enter", "Enter", "Enter")
    expect(me.page.locator("nav small")).to_have_text(["1 of 3 sets to confirm", "✓ 3 sets"])

    brief = synthetic.TINY | {"training.epochs": 1, "training.steps_per_epoch": 2, "split.test": "unknown"}
    result = cli("train", "tcn", "--data", raw, "--out", tmp_path / "run", *(f"{k}={v}" for k, v in brief.items()))
    assert result.status == 0, result.err
    assert {"curl", "raise"} <= set(imunet.load_model(tmp_path / "run").classifier.labels)


def test_split_merge_delete_add_and_undo(raw, serve, browser):
    me = Labeller(browser, serve())

    def sets():
        return me.saved(raw, "start_s", "end_s", "reps")

    expect(me.page.locator("#timeline .repetition")).not_to_have_count(0)
    me.point_at(32)
    me.press("s")
    assert sets() == [[8, 20, 6], [28, 32, 2], [32, 44, 6], [52, 62, 5]]
    me.press("ArrowDown", "m")
    assert sets() == [[8, 20, 6], [28, 32, 2], [32, 62, 11]]
    me.press("Delete")
    me.click_at(15)
    me.drag(20, 50)
    assert sets() == [[8, 28, 6], [28, 32, 2]]
    me.page.keyboard.down("Shift")
    me.drag(60, 30)
    me.page.keyboard.up("Shift")
    me.type("wave")
    me.press("r")
    me.type("4")
    me.fill("end_s", "1:05")
    assert sets() == [[8, 28, 6], [28, 32, 2], [32, 65, 4]]

    me.press("PageDown")
    expect(me.page.locator("#status")).to_contain_text("Found 3")
    me.press("PageUp")
    expect(me.page.locator("tr.selected [name=label]:visible")).to_have_value("wave")
    me.press(*["Control+z"] * 8)
    assert me.saved(raw, "start_s", "labelled_by") == [[8, "model"], [28, "model"], [52, "model"]]
    me.press("Control+Shift+z")
    assert len(sets()) == 4


def test_one_key_takes_a_candidate(raw, serve, browser):
    me = Labeller(browser, serve())
    offered = me.page.locator("#candidates button:visible span")
    expect(offered).to_have_text(["row 40%", "press 30%", "squat 10%"])
    me.press("3", "ArrowDown", "3")
    assert me.saved(raw, "label", "labelled_by") == [["squat", "person"], ["other", "model"], ["other", "model"]]
    me.fill("end_s", "0:47")
    me.saved(raw)

    me = Labeller(browser, serve())
    me.press("ArrowUp")
    expect(me.page.locator("#candidates button:visible span")).to_have_text(["press 30%", "squat 10%"])
    me.press("1")
    assert me.saved(raw, "label") == [["squat"], ["press"], ["other"]]


def test_names_stay_text_and_leaving_the_page_enters_what_was_being_typed(raw, serve, browser):
    markup = "<img src=x onerror=alert(1)> & #1"
    shutil.move(raw / "recordings/day0.csv", raw / f"recordings/{markup}.csv")
    me = Labeller(browser, serve())
    me.press("n")
    me.type(markup)
    expect(me.page.locator(".selected .caption")).to_have_text(f"6 × {markup}")
    expect(me.page.locator("#name")).to_have_text(markup)
    assert (me.page.locator("img").count(), me.saved(raw, "recording")[0]) == (0, [markup])

    me.press("n")
    me.page.keyboard.insert_text("half typed")
    me.page.close(run_before_unload=True)
    deadline = time.monotonic() + 10
    while "half typed" not in (raw / "annotations.csv").read_text() and time.monotonic() < deadline:
        time.sleep(0.02)
    assert pd.read_csv(raw / "annotations.csv")["label"][0] == "half typed"


def test_a_change_on_disk_is_reported_and_can_be_loaded(raw, serve, browser):
    me = Labeller(browser, serve())
    theirs = "recording,subject,label,start_s,end_s,reps\nday0,bo,wave,1,9,3\n"
    (raw / "annotations.csv").write_text(theirs)
    me.press("Enter")
    expect(me.page.locator("#problem")).to_contain_text("has changed on disk")
    assert (raw / "annotations.csv").read_text() == theirs
    me.page.click("text=Reload from disk")
    me.wait_for_sets(1)
    me.page.click("text=Find more sets")
    assert me.saved(raw, "subject", "start_s") == [["bo", 1], ["bo", 28], ["bo", 52]]
