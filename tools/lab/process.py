"""Child processes whose output goes to files, and waiting with a deadline."""

import os
import select
import shutil
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path

Argument = str | int | Path

TIMEOUT_S = 90.0
POLL_S = 0.005
REPORT_LINES = 25


class Failure(AssertionError):
    """A program did not do what was expected of it."""


class Unavailable(Exception):
    """This machine lacks something that is needed; the message says what."""


def require_program(name: str) -> None:
    if not shutil.which(name):
        raise Unavailable(f"{name} is not on the PATH")


def wait_until(condition: Callable[[], object], what: str, timeout_s: float = TIMEOUT_S) -> None:
    deadline = time.monotonic() + timeout_s
    while not condition():
        if time.monotonic() > deadline:
            raise Failure(f"waited {timeout_s:g} s for {what}")
        time.sleep(POLL_S)


def tail(path: Path) -> str:
    """The end of a text file under its name, or nothing if it is empty or absent."""
    lines = path.read_text(errors="replace").splitlines() if path.is_file() else []
    shown = [line[:300] for line in lines[-REPORT_LINES:]]
    return "\n".join([f"--- {path.name}", *shown, ""]) if shown else ""


class Process:
    """A running program. Its output is kept in STEM.out and STEM.err."""

    def __init__(self, command: Sequence[Argument], stem: Path) -> None:
        self.name = stem.name
        self.cpu_s = 0.0
        self.wall_s = 0.0
        self._stdout = Path(f"{stem}.out")
        self._stderr = Path(f"{stem}.err")
        # A proxy would carry announces off this machine.
        environment = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
        # Each remembers its own DHT nodes, and none in the real home folder.
        environment["XDG_STATE_HOME"] = f"{stem}.state"
        with self._stdout.open("wb") as stdout, self._stderr.open("wb") as stderr:
            self._started = time.perf_counter()
            try:
                self._child = subprocess.Popen(
                    [str(argument) for argument in command], cwd=stem.parent, env=environment,
                    stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr)
            except FileNotFoundError as error:
                raise Failure(f"cannot run {command[0]}: it is not there") from error
        self.pid = self._child.pid

    @property
    def stdout(self) -> str:
        return self._stdout.read_text(errors="replace")

    @property
    def stderr(self) -> str:
        return self._stderr.read_text(errors="replace")

    def report(self) -> str:
        return tail(self._stdout) + tail(self._stderr)

    def status(self, name: str) -> int:
        """A number from /proc/PID/status, while it runs."""
        return int(Path(f"/proc/{self.pid}/status").read_text().partition(f"{name}:")[2].split()[0])

    def peak_rss_mib(self) -> float:
        return self.status("VmHWM") / 1024

    def cpu_so_far_s(self) -> float:
        """Reads the process's CPU clock, whose id is what clock_getcpuclockid(3) would give."""
        return time.clock_gettime(~self.pid << 3 | 2)

    def age_s(self) -> float:
        return time.perf_counter() - self._started

    def ends_within(self, timeout_s: float) -> bool:
        """Wakes at the very moment of the exit, so that `wall_s` is exact."""
        if self._child.returncode is not None:
            return True
        descriptor = os.pidfd_open(self.pid)
        try:
            exits = select.poll()
            exits.register(descriptor, select.POLLIN)
            if not exits.poll(timeout_s * 1000):
                return False
        finally:
            os.close(descriptor)
        self.wall_s = self.age_s()
        _, status, usage = os.wait4(self.pid, 0)
        self.cpu_s = usage.ru_utime + usage.ru_stime
        self._child.returncode = os.waitstatus_to_exitcode(status)
        return True

    def running(self) -> bool:
        return not self.ends_within(0)

    def wait(self, timeout_s: float = TIMEOUT_S) -> int:
        """Returns the exit code, or minus the number of the signal that ended it."""
        if not self.ends_within(timeout_s):
            raise Failure(f"{self.name} is still running after {timeout_s:g} s\n{self.report()}")
        return self._child.returncode

    def succeed(self, timeout_s: float = TIMEOUT_S) -> None:
        if (code := self.wait(timeout_s)) != 0:
            raise Failure(f"{self.name} ended with {code}\n{self.report()}")

    def wait_until(self, condition: Callable[[], object], what: str,
                   timeout_s: float = TIMEOUT_S) -> None:
        """Fails at once if the process ends without bringing the condition about."""
        wait_until(lambda: condition() or not self.running(), what, timeout_s)
        if not self.running() and not condition():
            raise Failure(f"{self.name} ended with {self.wait()} before {what}\n{self.report()}")

    def stop(self, how: int = signal.SIGTERM) -> int:
        if self.running():
            os.kill(self.pid, how)
        return self.wait()

    def kill(self) -> int:
        return self.stop(signal.SIGKILL)
