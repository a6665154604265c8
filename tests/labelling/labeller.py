"""Using the labelling page in headless Chromium, as a person would."""

import pandas as pd
from playwright.sync_api import expect


class Labeller:
    def __init__(self, browser, url, sets=3, duration_s=70):
        # A page that owns its context is closed without being asked.
        self.page, self.faults, self.duration_s = browser.new_context().new_page(), [], duration_s
        self.page.on("pageerror", lambda error: self.faults.append(error))
        self.page.on("request", lambda request: request.url.startswith(url) or self.faults.append(request.url))
        self.page.goto(url)
        self.wait_for_sets(sets)

    def wait_for_sets(self, count):
        expect(self.page.locator("#sets tbody tr")).to_have_count(count)

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def type(self, text):
        self.page.keyboard.insert_text(text)
        self.press("Enter")

    def fill(self, field, text):
        self.page.fill(f"tr.selected [name={field}]" if field != "subject" else "#subject", text)
        self.press("Enter")

    def see(self, selector, text):
        expect(self.page.locator(selector)).to_contain_text(text)

    def point_at(self, time_s):
        self.press("0")
        self.page.evaluate("new Promise(requestAnimationFrame)")
        box = self.page.locator("#timeline .overlay").bounding_box()
        self.page.mouse.move(box["x"] + box["width"] * time_s / self.duration_s, box["y"] + 100)

    def click_at(self, time_s):
        self.point_at(time_s)
        self.page.mouse.down()
        self.page.mouse.up()

    def drag(self, from_s, to_s):
        self.point_at(from_s)
        self.page.mouse.down()
        self.point_at(to_s)
        self.page.mouse.up()

    def saved(self, folder, *columns):
        expect(self.page.locator("#status")).to_contain_text("Saved")
        assert self.faults == []
        return pd.read_csv(folder / "annotations.csv")[list(columns)].round().to_numpy().tolist()
