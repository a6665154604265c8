"""The page changes only what was meant, and drops nothing unasked."""

import numpy as np
import pytest
from playwright.sync_api import expect

from imunet import Recording
from imunet.datasets.writing import write_recording
from imunet.results import ExerciseSet
from tests import synthetic
from tests.labelling.labeller import Labeller

HEADER = "recording,subject,label,start_s,end_s,reps\n"


@pytest.fixture
def hour(raw, monkeypatch):
    """The first recording lasts an hour, and has a draft in the first 20 s of every minute."""
    samples = synthetic.swing(np.zeros(36_000), 10)
    write_recording(Recording(samples, synthetic.WRIST, 10), raw / "recordings/all.parquet")
    drafts = [ExerciseSet("curl", at_s, at_s + 20) for at_s in range(0, 3600, 60)]
    monkeypatch.setattr("imunet.labelling.adviser.find_sets", lambda *_: drafts)
    monkeypatch.setattr("imunet.labelling.adviser.count_set", lambda *_: ())


def test_only_the_bad_edit_is_refused(raw, serve, browser):
    me = Labeller(browser, serve())
    me.press("ArrowDown")
    for field, text, reason in [
        ("reps", "1010", "from 0:28.00 to 0:44.00 would be too short for 1010 repetitions"),
        ("reps", "10.5", "“10.5” is not a count"),
        ("reps", "abc", "“abc” is not a count"),
        ("reps", "-1", "“-1” is not a count"),
        ("start_s", "abc", "“abc” is not a time"),
        ("start_s", "0:75", "“0:75” is not a time"),
        ("start_s", "", "“” is not a time"),
        ("start_s", "8.45", "would overlap the one from 0:08.00 to 0:20.00"),
        ("start_s", "0:50", "would end before it starts"),
        ("end_s", "8:45", "would lie outside the recording, which ends at 1:10.00"),
        ("end_s", "0:28.2", "would last less than 0.5 s"),
        ("label", " ", "cannot be empty"),
        ("end_s", "1.05", "could be minutes or seconds"),
        ("subject", " ", "cannot be empty"),
    ]:
        me.fill(field, text)
        me.see("#refusal", reason)
    me.drag(44, 24)
    me.see("#refusal", "would end before it starts")
    me.point_at(15)
    me.press("b")
    me.see("#refusal", "would overlap")
    me.see(".state", ["Draft"] * 3)
    expect(me.page.locator("tr.selected [name=reps]")).to_have_value("8")
    assert not (raw / "annotations.csv").exists()

    me.press("Enter", "Enter", "Enter")
    me.see(".state", ["Confirmed"] * 3)
    expect(me.page.locator("#refusal")).to_be_visible()
    me.page.reload()
    me.see(".state", ["Confirmed"] * 3)
    me.fill("start_s", "7")
    assert me.saved(raw, "start_s", "end_s", "reps") == [[7, 20, 6], [28, 44, 8], [52, 62, 5]]


def test_faults_that_the_file_came_with_block_no_other_edit(raw, serve, browser):
    (raw / "annotations.csv").write_text(HEADER + "day0,me,a,8,30,1010\nday0,me,b,28,44.126,8\nday0,me,c,52,62,5\n")
    (raw / "recordings/day1.csv").unlink()
    me = Labeller(browser, serve())
    me.see("#obstacles li", ["row 2: the set from 8 to 30 s is too short", "row 3: the set starting at 28 s overlaps"])
    me.fill("label", "curl")
    me.press("ArrowDown", "ArrowDown")
    me.fill("start_s", "0:44.12")
    assert me.saved(raw, "label", "reps") == [["curl", 1010], ["b", 8], ["c", 5]]
    assert "c,44.126,62.000" in (raw / "annotations.csv").read_text()


def test_a_time_without_a_colon_is_never_guessed(raw, hour, serve, browser):
    me = Labeller(browser, serve(), sets=60)
    me.fill("start_s", "8.45")
    me.see("#refusal", "could be minutes or seconds")
    me.page.click("tbody tr:nth-child(10) th")
    me.fill("start_s", "8:45")
    me.fill("end_s", "565,2")
    expect(me.page.locator("#refusal")).to_be_hidden()
    rows = me.saved(raw, "start_s", "end_s", "labelled_by")
    assert [row for row in rows if row[2] == "person"] == [[525, 565, "person"]]


def test_a_drag_pans_unless_it_takes_a_handle_of_the_selected_set(raw, hour, serve, browser):
    me = Labeller(browser, serve(), sets=60, duration_s=3600)
    me.click_at(1810)
    for edge_s in (1800, 1820, 1860):
        me.drag(edge_s, edge_s - 30)
    me.page.mouse.move(0, 0)
    me.press("z", "o", "o", "o")
    expect(me.page.locator(".edge")).to_have_count(2)
    me.page.evaluate("new Promise(requestAnimationFrame)")
    window, band = me.page.locator(".window"), me.page.locator("#timeline .band.selected + .band")
    style, x, y = window.get_attribute("style"), *map(band.bounding_box().get, "xy")
    me.page.mouse.move(x, y + 100)
    me.page.mouse.down()
    me.page.mouse.move(x - 60, y + 100)
    me.page.mouse.up()
    expect(window).not_to_have_attribute("style", style)
    expect(me.page.locator("[data-command=undo]")).to_be_disabled()
    assert not (raw / "annotations.csv").exists()


def test_taking_all_suggestions_names_only_the_sets_without_a_name(raw, serve, browser):
    (raw / "annotations.csv").write_text(
        "recording,subject,label,start_s,end_s,reps,labelled_by\nday0,me,curl,8,20,6,\nday0,me,raise,28,44,8,\n"
        "day1,me,row,8,20,6,model\nday1,me,other,28,44,8,model\nday1,me,other,52,62,5,person\n"
    )
    me = Labeller(browser, serve())
    me.see("#suggested", "Names for 2 unnamed sets: 2 raise, 3 curl")
    me.press("y")
    assert me.saved(raw, "label", "labelled_by")[2:] == [["row", "model"], ["raise", "model"], ["curl", "model"]]
    expect(me.page.locator("#suggested")).to_be_hidden()


def test_a_set_is_confirmed_only_once_it_is_saved(raw, serve, browser):
    me, held = Labeller(browser, serve()), []
    me.page.route("**/save?*", lambda route: held.append(route))
    with me.page.expect_request("**/save?*"):
        me.press("Enter", "0")
    me.see(".state", ["Saving…", "Draft", "Draft"])
    expect(me.page.locator("#timeline .band.draft")).to_have_count(3)
    with me.page.expect_event("dialog") as asked:
        me.page.evaluate("setTimeout(() => location.reload())")
    asked.value.dismiss()
    held[0].continue_()
    me.see(".state", ["Confirmed", "Draft", "Draft"])
    expect(me.page.locator("#timeline .band.draft")).to_have_count(2)


@pytest.mark.parametrize("cause", ["full disk", "no answer", "another tab"])
def test_no_way_of_leaving_drops_an_unsaved_edit_without_asking(raw, serve, browser, monkeypatch, cause):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    url = serve()
    me = Labeller(browser, url)
    me.press("Enter")
    me.see(".state", ["Confirmed", "Draft", "Draft"])
    if cause == "full disk":
        monkeypatch.setattr("os.fsync", full)
    elif cause == "no answer":
        me.page.route("**/save?*", lambda route: route.abort())
    else:
        Labeller(browser, url)
    me.press("Enter")
    me.see(".state", ["Confirmed", "Not saved", "Draft"])

    def leave(way, answer):
        me.page.once("dialog", answer)
        with me.page.expect_event("dialog"):
            way()

    for way in (
        lambda: me.press("PageDown"),
        lambda: me.page.click("nav >> text=day1"),
        lambda: me.page.click("text=Reload from disk"),
        lambda: me.page.evaluate("setTimeout(() => location.reload())"),
        lambda: me.page.close(run_before_unload=True),
    ):
        leave(way, lambda dialog: dialog.dismiss())
        me.see(".state", ["Confirmed", "Not saved", "Draft"])
    leave(lambda: me.press("PageDown"), lambda dialog: dialog.accept())
    me.see("#status", "Found 3")
    me.press("PageUp")
    me.see(".state", ["Confirmed", "Draft", "Draft"])
    assert me.faults == []


def test_an_edit_is_saved_when_the_disk_takes_it_again(raw, serve, browser):
    me = Labeller(browser, serve())
    me.page.route("**/save?*", lambda route: route.fulfill(status=503), times=1)
    me.press("Enter")
    me.see(".state", ["Not saved", "Draft", "Draft"])
    assert me.saved(raw, "labelled_by") == [["person"], ["model"], ["model"]]
    me.see(".state", ["Confirmed", "Draft", "Draft"])


def test_the_page_says_on_opening_that_teach_would_refuse_the_folder(raw, serve, browser):
    table = synthetic.native_table(synthetic.one_set(6, rate_hz=25))
    table.filter(regex="time|acc").to_csv(raw / "recordings/plain.csv", index=False)
    me = Labeller(browser, serve())
    expect(me.page.locator("#obstacles")).to_be_visible()
    me.see("#obstacles li", ["Unlike the other recordings, 'plain' lacks wrist_gyr_x"])
