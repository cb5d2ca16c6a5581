"""A screen and a session bus of a test's own, and what a screen reader would find on them."""

import os
import shutil
import subprocess
from collections import namedtuple
from pathlib import Path

import harness
from lab.clients import PROGRAM
from lab.process import Failure, Unavailable

try:
    from gi.repository import Gio, GLib
except ImportError:
    Gio = GLib = None

WINDOW_PROGRAM = PROGRAM.with_name("bittorrent-gtk")
WAIT_S = 30
REGISTRIES = ("/usr/libexec/at-spi2-registryd", "/usr/lib/at-spi2-core/at-spi2-registryd",
              "/usr/lib/at-spi2-registryd")
ROOT = ("org.a11y.atspi.Registry", "/org/a11y/atspi/accessible/root")
BUS = ("org.freedesktop.DBus", "/org/freedesktop/DBus")
WINDOW_COORDINATES = 1
# It names no folder of services, so nothing of the real desktop is started.
BUS_CONFIGURATION = """<busconfig><type>session</type><listen>unix:dir={}</listen>
<policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
</policy></busconfig>"""

Widget = namedtuple("Widget", "node name")


class Desktop:
    def __init__(self, lab):
        registry = next(filter(os.path.exists, REGISTRIES), None)
        if not WINDOW_PROGRAM.exists():
            raise Unavailable("bittorrent-gtk is not built: it needs GTK 4")
        if not (Gio and registry and all(map(shutil.which, ("Xvfb", "xdotool", "dbus-daemon")))):
            raise Unavailable("it needs xvfb, xdotool, dbus-daemon, at-spi2-core and python3-gi")
        self.lab = lab
        self.program = None
        self.notifications = []
        home = lab.new_path("home")
        home.mkdir(mode=0o700)
        (home / "bus.conf").write_text(BUS_CONFIGURATION.format(home))
        # What is left is an abstract socket, which belongs to the network namespace.
        display = self._first_line("Xvfb", "-displayfd", 1, "-screen", 0, "1280x900x24",
                                   "-nolisten", "tcp", "-nolisten", "unix", "-noreset")
        address = self._first_line("dbus-daemon", "--config-file", home / "bus.conf",
                                   "--print-address")
        self._in_session = [
            "env", "-i", f"PATH={os.environ['PATH']}", f"HOME={home}", f"XDG_RUNTIME_DIR={home}",
            f"DISPLAY=:{display}", f"DBUS_SESSION_BUS_ADDRESS={address}",
            f"AT_SPI_BUS_ADDRESS={address}", "LANG=C.UTF-8", "GDK_BACKEND=x11",
            "GSK_RENDERER=cairo", "GDK_DEBUG=gl-disable", "GSETTINGS_BACKEND=memory"]
        flags = Gio.DBusConnectionFlags
        self._bus = Gio.DBusConnection.new_for_address_sync(
            address, flags.AUTHENTICATION_CLIENT | flags.MESSAGE_BUS_CONNECTION, None, None)
        self._bus.add_filter(self._note_notification)
        self._call(BUS, BUS[0], "RequestName", "(su)", "org.freedesktop.Notifications", 0)
        lab.start(*self._in_session, registry).wait_until(
            lambda: self._call(BUS, BUS[0], "NameHasOwner", "(s)", ROOT[0]), "the registry")

    def launch(self, *arguments):
        return self.lab.start(*self._in_session, WINDOW_PROGRAM, *arguments)

    def open(self, *arguments):
        """Starts the program. With no window manager, the test gives it the keyboard."""
        self.program = self.launch(*arguments)
        self.see("Select a torrent to see its details.", "General")
        self._window = self._xdotool("search", "--sync", "--onlyvisible", "--pid",
                                     self.program.pid).split()[0]
        self._xdotool("windowfocus", "--sync", self._window)

    def press(self, *keys):
        self._xdotool("key", *keys)

    def click(self, text):
        x, y, width, height = self._call(self.see(text).node, "org.a11y.atspi.Component",
                                         "GetExtents", "(u)", WINDOW_COORDINATES)
        self._xdotool("mousemove", "--window", self._window, x + width // 2, y + height // 2,
                      "click", 1)

    def see(self, *texts):
        """Waits for a widget whose name holds one of `texts`, and returns it."""
        found, names = [], []

        def look():
            names.clear()
            for widget in self._widgets(ROOT):
                names.append(widget.name)
                if any(text in widget.name for text in texts):
                    found.append(widget)
                    break
            return found

        try:
            self.program.wait_until(look, f"the window to show {texts}", WAIT_S)
        except Failure as failure:
            raise Failure(f"{failure}\nIt shows {list(filter(None, names))}") from None
        return found[0]

    def _widgets(self, node):
        try:
            name = self._call(node, "org.freedesktop.DBus.Properties", "Get", "(ss)",
                              "org.a11y.atspi.Accessible", "Name")
            children = self._call(node, "org.a11y.atspi.Accessible", "GetChildren", "()")
        except GLib.Error:
            return  # It went away meanwhile.
        yield Widget(node, name)
        for child in children:
            yield from self._widgets(child)

    def _call(self, node, interface, method, signature, *arguments):
        return self._bus.call_sync(*node, interface, method, GLib.Variant(signature, arguments),
                                   None, Gio.DBusCallFlags.NONE, WAIT_S * 1000, None).unpack()[0]

    def _note_notification(self, bus, message, incoming):
        if incoming and message.get_member() == "Notify":
            self.notifications.append(" ".join(message.get_body().unpack()[3:5]))
        return message

    def _first_line(self, *command):
        process = self.lab.start(*command)
        process.wait_until(lambda: "\n" in process.stdout, f"{Path(command[0]).name} to start")
        return process.stdout.strip()

    def _xdotool(self, *arguments):
        return subprocess.run([*self._in_session, "xdotool", *map(str, arguments)], check=True,
                              stdout=subprocess.PIPE, text=True, timeout=WAIT_S).stdout


class DesktopCase(harness.Case):
    group = "window"
    isolated = True

    def setUp(self):
        super().setUp()
        try:
            self.desktop = Desktop(self.lab)
        except Unavailable as reason:
            self.skipTest(str(reason))
