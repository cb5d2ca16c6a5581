#!/usr/bin/python3
"""Runs the end-to-end tests, several at once, each in a process of its own.

BITTORRENT names the program under test; the default is ./bittorrent.
"""

import argparse
import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
import unittest
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parents[1] / "tools"))

TEST_TIMEOUT_S = 240
# In the order of starting: those that take longest come first.
GROUPS = ("rivals", "cluster", "chaos", "browser", "window", "shipping", "basic")


def flatten(suite):
    for test in suite:
        yield from flatten(test) if isinstance(test, unittest.TestSuite) else [test]


def group_of(test):
    return getattr(test, "group", "basic")


def find_tests(groups, patterns):
    loader = unittest.TestLoader()
    tests = sorted(flatten(loader.discover(str(HERE))), key=lambda t: GROUPS.index(group_of(t)))
    if loader.errors:
        sys.exit("\n".join(loader.errors))
    return [test.id() for test in tests if group_of(test) in groups and
            (not patterns or any(pattern in test.id() for pattern in patterns))]


def run_here(name, verdict_path):
    result = unittest.TestResult()
    unittest.defaultTestLoader.loadTestsFromName(name).run(result)
    if not result.wasSuccessful():
        verdict = "failed", "".join(f"{test}\n{trace}"
                                    for test, trace in result.errors + result.failures)
    elif result.skipped:
        verdict = "skipped", result.skipped[0][1]
    else:
        verdict = "passed", ""
    Path(verdict_path).write_text(json.dumps(verdict))


class Runner:
    """Each test leads a process group, so nothing that it started can outlive it."""

    def __init__(self):
        self._leaders = set()

    def run(self, name):
        """Returns the verdict, what there is to say about it, and the seconds taken."""
        started = time.monotonic()
        with tempfile.TemporaryDirectory(prefix="bittorrent-e2e-") as folder:
            verdict_path, output_path = Path(folder, "verdict"), Path(folder, "output")
            with output_path.open("wb") as output:
                ending = self._run_child([sys.executable, __file__, "--child", verdict_path, name],
                                         folder, output)
            verdict, detail = (json.loads(verdict_path.read_text()) if verdict_path.exists()
                               else ("failed", ending))
            if verdict == "failed":
                detail += "\n" + output_path.read_text(errors="replace")
        return verdict, detail, time.monotonic() - started

    def end_all(self):
        for leader in list(self._leaders):
            self._end(leader)

    def _run_child(self, command, folder, output):
        environment = {**os.environ, "TMPDIR": folder, "XDG_STATE_HOME": folder}
        child = subprocess.Popen(command, env=environment, stdout=output, stderr=output,
                                 stdin=subprocess.DEVNULL, start_new_session=True)
        self._leaders.add(child.pid)
        try:
            return f"the test's process ended with {child.wait(TEST_TIMEOUT_S)}"
        except subprocess.TimeoutExpired:
            return f"no verdict after {TEST_TIMEOUT_S} s"
        finally:
            self._end(child.pid)
            child.wait()

    def _end(self, leader):
        self._leaders.discard(leader)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(leader, signal.SIGKILL)


def run_all(names, jobs):
    runner, counts = Runner(), Counter()
    pool = ThreadPoolExecutor(jobs)
    try:
        running = {pool.submit(runner.run, name): name for name in names}
        for done in as_completed(running):
            verdict, detail, seconds = done.result()
            counts[verdict] += 1
            separator = {"passed": "", "skipped": ": ", "failed": "\n"}[verdict]
            print(f"{verdict:8}{seconds:5.1f} s  {running[done]}{separator}{detail}", flush=True)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        runner.end_all()
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", metavar="PATTERN",
                        help="run only the tests whose names contain one of these")
    parser.add_argument("-g", "--group", action="append", choices=GROUPS,
                        help="run only this group; may be repeated")
    parser.add_argument("-j", "--jobs", type=int, default=min(4 * os.cpu_count(), 16),
                        help="tests at once (default: %(default)s, as most of them only wait)")
    parser.add_argument("--child", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        return run_here(options.patterns[0], options.child)

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    names = find_tests(options.group or GROUPS, options.patterns)
    if not names:
        return "no test matches"
    counts = run_all(names, options.jobs)
    skipped = f", {counts['skipped']} skipped" if counts["skipped"] else ""
    print(f"{counts['passed']} passed, {counts['failed']} failed{skipped}")
    return 1 if counts["failed"] else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit("interrupted")
