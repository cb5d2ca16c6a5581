"""The real window under Xvfb, worked by keyboard and mouse and read through AT-SPI."""

import threading

from lab.torrents import KIB, MIB
from on_a_desktop import WAIT_S, DesktopCase

MARKUP_NAME = "<b>album &amp; <i>more"


class Window(DesktopCase):
    def quit(self):
        self.desktop.press("ctrl+q")
        self.desktop.program.succeed(WAIT_S)
        self.assertNotRegex(self.desktop.program.stderr, "CRITICAL|markup")

    def test_a_download_a_pause_a_bad_file_and_a_restart(self):
        desktop, out = self.desktop, self.folder / "out"
        torrent = self.lab.torrent({"a.bin": MIB, "<u>b.bin": 512 * KIB}, name=MARKUP_NAME,
                                   trackers=[])
        released = threading.Event()
        self.addCleanup(released.set)
        # One seeder has a third of the pieces. The other holds the rest back until it is told.
        early = self.lab.scripted(torrent, pieces=range(8))
        late = self.lab.scripted(torrent, lambda block, _: block if released.wait() else None,
                                 pieces=range(8, 24))
        options = ["--state", self.folder / "state", "-o", out, "--bind", "127.0.0.1",
                   "--peer", str(early.host), "--peer", str(late.host)]

        desktop.open(*options, "-t", torrent.path)
        desktop.click(MARKUP_NAME)
        for fact in (torrent.info_hash.hex(), "8 of 24 verified", "2 known"):
            desktop.see(fact)
        desktop.see("Downloading", "Stalled")
        desktop.press("alt+p")
        desktop.see(str(late.host))
        desktop.see("interested, unchoked")
        desktop.press("alt+e")
        desktop.see("Stuck: ")

        desktop.press("alt+p", "ctrl+p")
        desktop.see("Paused")
        desktop.see("No peer is connected.")
        desktop.press("alt+f")
        desktop.see("2 of 2 selected, 1.5 MiB")
        desktop.see("50%")
        desktop.click("Fetch <u>b.bin")
        desktop.see("1 of 2 selected, 1.0 MiB")
        desktop.see("skipped")
        desktop.click("Select All")
        desktop.see("2 of 2 selected")
        self.assertEqual(desktop.notifications, [])

        released.set()
        desktop.press("ctrl+r", "alt+e")
        desktop.see("24 of 24 verified")
        desktop.see("Seeding")
        desktop.program.wait_until(lambda: desktop.notifications, "a notification", WAIT_S)
        self.assertIn("album", desktop.notifications[0])
        desktop.press("alt+g")
        desktop.see("info")
        self.quit()
        torrent.check(out)

        bad = self.folder / "bad.torrent"
        bad.write_text("<html>Not found</html>")
        desktop.open(*options, "-t", bad)
        desktop.see("bad.torrent")
        desktop.click(MARKUP_NAME)
        desktop.see("24 of 24 verified")
        desktop.see("Seeding")
        self.quit()
        torrent.check(out)
