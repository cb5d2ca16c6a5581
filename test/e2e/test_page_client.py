"""The client's page in headless Chromium."""

from in_a_browser import MARKUP_NAME, BrowserCase
from lab.clients import OURS
from lab.daemon import Daemon
from lab.torrents import KIB, MIB, compare

ROWS = "#list tbody tr"
GREEN_PIXELS = """((c) => c.getContext("2d").getImageData(0, 0, c.width, c.height).data
    .filter((red, at, all) => at % 4 === 0 && all[at + 1] - red > 120).length
    )(document.querySelector("#pieces"))"""
DROP_LINK = """((dataTransfer) => {
    dataTransfer.setData("text/plain", arguments[0]);
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
    })(new DataTransfer())"""


class Page(BrowserCase):
    def setUp(self):
        super().setUp()
        self.daemon = Daemon(self.lab)
        self.browser.open(self.daemon.page_url)
        self.browser.wait_for("#welcome", "No torrents yet")

    def open_dialog(self, button):
        self.browser.click(button)
        self.browser.wait_for("dialog[open]")

    def confirm(self):
        self.browser.click("dialog[open] .primary")
        self.browser.wait_until(lambda: not self.browser.texts("dialog"), "the dialog to close")

    def see_tab(self, name, text):
        self.browser.click(f"[aria-controls={name}]")
        self.browser.wait_for(f"#{name}", text)

    def assert_quiet_console(self):
        # Chromium reports the protocol's handshake as a failed request.
        errors = [line for line in self.browser.errors() if "409 (Conflict)" not in line]
        self.assertEqual(errors, [])

    def test_a_download_from_its_file_to_its_removal(self):
        browser, daemon = self.browser, self.daemon
        torrent = self.lab.torrent({"keep.bin": 2 * MIB, "skip.bin": 256 * KIB}, name="album")
        seeder = self.lab.seed(OURS, torrent)
        self.open_dialog("#open-settings")
        browser.type("[name=speed-limit-down]", "20")
        self.confirm()
        self.assertEqual(daemon.call("session-get")["speed-limit-down"], 20)

        self.open_dialog("#add-first")
        browser.type("#add-file", str(torrent.source / "album/skip.bin"))
        browser.wait_for("#add [role=alert]", "Cannot add skip.bin: ")
        browser.type("#add-file", str(torrent.path))
        browser.wait_for("#add-files", "2 of 2 files")
        browser.click("#add-files tr:last-child input")
        self.confirm()
        browser.wait_for(ROWS, "of 2.0 MiB")

        browser.click(ROWS)
        browser.wait_for("#facts", torrent.info_hash.hex())
        self.see_tab("peers", seeder.host.address)
        browser.wait_for("#peers", "interested, unchoked")
        self.see_tab("trackers", "Gave 1 peer")
        self.see_tab("log", "info")
        self.see_tab("files", "1 of 2 files")
        browser.click("#pause")
        browser.wait_for(ROWS, "Paused")
        self.open_dialog("#open-limits")
        browser.type("[name=uploadLimit]", "75")
        self.confirm()
        self.assertEqual(daemon.get(torrent.info_hash.hex(), "uploadLimit", "uploadLimited"),
                         {"uploadLimit": 75, "uploadLimited": True})
        daemon.call("session-set", {"speed-limit-down-enabled": False})
        browser.click("#resume")
        browser.wait_for(ROWS, "Seeding")
        compare(torrent.source / "album/keep.bin", daemon.folder / "album/keep.bin")
        self.assertFalse((daemon.folder / "album/skip.bin").exists())

        browser.click("#files tr:last-child input")
        self.see_tab("general", "36 of 36")
        self.assertGreater(browser.evaluate(GREEN_PIXELS), 1000)
        torrent.check(daemon.folder)
        self.open_dialog("#open-remove")
        browser.click("#remove-data")
        self.confirm()
        browser.wait_for("#welcome")
        browser.wait_until(lambda: not (daemon.folder / "album").exists(), "the files to go")
        self.assert_quiet_console()

    def test_a_magnet_with_markup_by_keyboard_on_a_dark_phone(self):
        browser, daemon = self.browser, self.daemon
        torrent = self.lab.torrent(100 * KIB, name=MARKUP_NAME)
        seeder = self.lab.seed(OURS, torrent)
        browser.emulate(360, 740, dark=True, phone=True)
        browser.type("body", "a")
        browser.wait_for("#add")
        browser.type(":focus", torrent.magnet(seeder.host), "ENTER")
        browser.wait_for(ROWS, "Seeding")
        browser.wait_for(ROWS, MARKUP_NAME)
        browser.evaluate(DROP_LINK, torrent.magnet())
        browser.wait_for("#add")
        browser.type("#add-link", "", "ENTER")
        browser.wait_for("#add [role=alert]", "in the list already")
        browser.type("#add-link", "", "ESCAPE")

        browser.type("#list table", "", "ENTER")
        browser.wait_for("#details-name", MARKUP_NAME)
        self.see_tab("files", MARKUP_NAME)
        self.assertIsNone(browser.evaluate("document.querySelector('[onerror]')"))
        self.assertEqual(browser.evaluate("document.documentElement.scrollWidth"), 360)
        browser.type(":focus", "", "DELETE")
        browser.wait_for("#remove", MARKUP_NAME)
        self.confirm()
        browser.wait_for("#welcome")
        torrent.check(daemon.folder)
        self.assert_quiet_console()

    def test_it_warns_while_the_list_cannot_be_saved(self):
        browser, daemon = self.browser, self.daemon
        obstacle = daemon.state / "collection.new"
        obstacle.mkdir()
        daemon.add(f"magnet:?xt=urn:btih:{1:040x}", {"paused": True})
        browser.wait_for("#unsaved", "the list of torrents is not saved: ")
        obstacle.rmdir()
        daemon.add(f"magnet:?xt=urn:btih:{2:040x}", {"paused": True})
        browser.wait_until(lambda: not browser.texts("#unsaved"), "the notice to go")

    def test_the_selection_outlasts_paging_sorting_and_a_restart(self):
        browser, daemon = self.browser, self.daemon
        for number in range(1, 56):
            daemon.add(f"magnet:?xt=urn:btih:{number:040x}&dn=item-{number}", {"paused": True})
        browser.wait_for("#list .pager", "1–50 of 55")
        browser.click("#list th")
        browser.type("#list table", "", "END")
        browser.wait_for("#list .pager", "51–55 of 55")
        daemon.process.stop()
        browser.wait_for("#unreachable", "cannot be reached")
        daemon.start_again()
        browser.wait_until(lambda: not browser.texts("#unreachable"), "the notice to go")
        self.assertEqual(browser.texts("table:focus [aria-selected=true] b"), ["item-55"])
        browser.click("#reverse")
        self.assertEqual(browser.texts(f"{ROWS}:first-child[aria-selected=true] b"), ["item-55"])
        browser.type("#search", "M-54")
        self.assertEqual(browser.texts(f"{ROWS} b"), ["item-54"])
        self.assertEqual(browser.texts("#selected"), ["Select all"])
