"""The tracker's page in headless Chromium."""

import contextlib
import sqlite3

from in_a_browser import MARKUP_NAME, BrowserCase
from lab.our_tracker import OurTracker

HASH = bytes(range(20))
MARKUP_ID = b"<b id=x>\"'</b>\xff\x00&lt;"
ROWS = "tbody tr"
# How many pixels of the first chart are mostly blue, as only the leechers' bars are.
BLUE_PIXELS = """((c) => c.getContext("2d").getImageData(0, 0, c.width, c.height).data
    .filter((red, at, all) => at % 4 === 0 && all[at + 2] - red > 120).length
    )(document.querySelector("canvas"))"""


class Page(BrowserCase):
    def open(self, *options):
        tracker = OurTracker(self.lab, *options)
        self.browser.open(tracker.page_url)
        self.browser.wait_for("#status", "Live")
        return tracker

    def test_an_empty_page_fills_by_itself_and_follows_the_keyboard(self):
        browser, tracker = self.browser, self.open()
        browser.wait_for("#welcome", tracker.url)
        self.assertEqual(browser.evaluate(BLUE_PIXELS), 0)
        for number in range(25):
            tracker.announce(b"%020d" % number, b"p" * 20)
        browser.wait_for("#total-leechers", "25")
        self.assertEqual(browser.texts("#welcome"), [])
        browser.wait_until(lambda: browser.evaluate(BLUE_PIXELS) > 100, "a bar")

        browser.type("[role=tab]", "", "LEFT")
        browser.wait_for("#bar-width", "1 h")
        browser.wait_for("figcaption", "peak 25")
        self.assertEqual(browser.texts("[aria-selected=true]:focus"), ["3 days"])
        browser.type("#torrents button:last-child", "", "ENTER")
        browser.wait_for(".pager", "21–25 of 25")
        self.assertEqual(len(browser.texts(ROWS)), 5)
        self.assertEqual(browser.errors(), [])

    def test_markup_stays_text_and_fits_a_dark_phone(self):
        torrent = self.lab.torrent(1000, name=MARKUP_NAME, trackers=[])
        hosted = self.folder / "hosted.txt"
        hosted.write_text(str(torrent.path.rename(self.folder / "one.torrent")))
        browser, tracker = self.browser, self.open("--torrents", hosted)
        info_hash = bytes.fromhex(tracker.json("/torrents")["torrents"][0]["info_hash"])
        tracker.announce(info_hash, MARKUP_ID, left=750, downloaded=250)
        browser.emulate(360, 740, dark=True, phone=True)
        browser.wait_for(ROWS, MARKUP_NAME)
        browser.type("tbody a", "", "ENTER")
        browser.wait_for("#peers-title:focus", MARKUP_NAME)
        browser.wait_for(ROWS, "<b id=x>\"'</b>\\xff\\x00&lt;")
        browser.wait_for(ROWS, "25%")
        self.assertEqual(browser.evaluate("document.querySelector('main img, main b')"), None)
        self.assertEqual(browser.evaluate("document.documentElement.scrollWidth"), 360)
        self.assertEqual(browser.evaluate("getComputedStyle(document.body).backgroundColor"),
                         "rgb(14, 18, 24)")
        self.assertEqual(browser.errors(), [])

    def test_a_visitor_from_afar_is_asked_for_the_token(self):
        token_file = self.folder / "token"
        token_file.write_text("open-sesame")
        browser = self.browser
        tracker = OurTracker(self.lab, "--token-file", token_file, address="127.0.0.1")
        tracker.announce(HASH, b"p" * 20)
        # Chromium takes such a name for loopback, and the tracker for anybody's.
        browser.open(f"http://tracker.localhost:{tracker.http.port}/")
        browser.wait_for("#unlock")
        self.assertEqual(browser.texts("#total-torrents"), ["1"])
        browser.type("#token", "zły", "ENTER")
        browser.wait_for("#wrong-token")
        browser.type("#token", "open-sesame", "ENTER")
        browser.wait_for(ROWS, HASH.hex())
        browser.driver.refresh()
        browser.wait_for(ROWS, HASH.hex())
        browser.click("#lock")
        browser.wait_for("#unlock")
        self.assertEqual(browser.texts(ROWS), [])

    def test_notices_come_and_go_with_the_trouble(self):
        browser, tracker = self.browser, self.open()
        with contextlib.closing(sqlite3.connect(tracker.database, timeout=30)) as other:
            other.execute("BEGIN IMMEDIATE")
            tracker.announce(HASH, b"p" * 20)
            browser.wait_for("#degraded", "locked")
        tracker.process.stop()
        browser.wait_for("#unreachable")
        OurTracker(self.lab, "--http", str(tracker.http))
        browser.wait_for("#status", "Live")
        self.assertEqual(browser.texts(".notice"), [])
