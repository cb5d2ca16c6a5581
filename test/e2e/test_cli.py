"""The command line as people and scripts meet it: words, output, exit codes and signals."""

import contextlib
import fcntl
import hashlib
import http.server
import json
import os
import pty
import re
import select
import shlex
import signal
import socket
import struct
import termios
import threading
import unicodedata
from pathlib import Path

import harness
from harness import MANY_FILES, ONE_FILE, ROOT, events
from lab.clients import PROGRAM, STAY_HOME
from lab.torrents import KIB, MIB, bencode

USAGE, BAD_TORRENT, DISK, CONFLICT, STALLED, NETWORK, MISMATCH = range(2, 9)
COMMANDS = ("download", "create", "info", "verify")
LOOPBACK = ("--bind", "127.0.0.1", "-p", "0", *STAY_HOME)
CONTROLS = "[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]"
HOSTILE_NAME = "a\x1b[2J\x7f\x9b\u202e日"
COLOUR = r"\x1b\[[0-9;]*m"


def of_type(process, kind):
    return [event for event in events(process) if event["event"] == kind]


def await_event(process, kind, **values):
    def matches():
        return [event for event in of_type(process, kind) if values.items() <= event.items()]
    process.wait_until(matches, f"a {kind} event with {values}")
    return matches()[0]


class Terminal:
    """A pseudo-terminal, and all that has been written to it."""

    def __init__(self, columns):
        self._master, self._slave = pty.openpty()
        fcntl.ioctl(self._slave, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
        self.path = os.ttyname(self._slave)
        self._written = b""

    def close(self):
        os.close(self._master)
        os.close(self._slave)

    def text(self):
        while select.select([self._master], [], [], 0)[0]:
            self._written += os.read(self._master, 65536)
        return self._written.decode(errors="replace")

    def lines(self):
        return re.split("[\r\n]+", re.sub(r"\x1b\[[0-9;]*[mAJ]", "", self.text()))


class Case(harness.Case):
    def torrent(self, layout=ONE_FILE, name="payload"):
        return self.lab.torrent(layout, name=name, trackers=[])

    def download(self, *arguments, code=0):
        return self.run_program(*LOOPBACK, "-o", "out", *arguments, code=code)

    def start_in_shell(self, script, *arguments):
        """`script` runs the program as "$@"."""
        return self.lab.start("sh", "-c", script, "sh", PROGRAM, *arguments)

    def start_on_terminal(self, *arguments, columns=80, variables="TERM=xterm"):
        terminal = Terminal(columns)
        self.addCleanup(terminal.close)
        script = f'exec env -u NO_COLOR {variables} "$@" >{terminal.path} 2>&1'
        return terminal, self.start_in_shell(script, *arguments)

    def seed(self, torrent, *options):
        """Returns the seeder, and the options that lead a download to it."""
        folder = self.lab.new_path("copy")
        torrent.copy_to(folder)
        seeder = self.start_program(*LOOPBACK, torrent.path, "-o", folder, "--json",
                                    *(options or ["--seed"]))
        await_event(seeder, "state", state="seeding")
        return seeder, ("--peer", f"127.0.0.1:{await_event(seeder, 'listening')['port']}")

    def log(self, name="bittorrent.log"):
        return (self.folder / "out" / name).read_text()


class Words(Case):
    def assert_refused(self, words, *said):
        with self.subTest(words):
            process = self.run_program(*shlex.split(words), code=USAGE)
            self.assertEqual(process.stdout, "")
            for part in said:
                self.assertIn(part, process.stderr)

    def test_bad_values_are_refused_by_name(self):
        for option, values in {
            "--port": ["65536", "-1", "80x", "", " 80", "0x50", "1" + "0" * 30],
            "--max-peers": ["0", "1.5"],
            "--upload-limit": ["fast", "5X", "-1K", "1e3", "0.1", "1,5M", "5.M", "9" * 20 + "G"],
            "--seed-time": ["5x", "m", "inf", "-5", "1h30"],
            "--seed-ratio": ["nan", "-1", "2x", "0x1"],
            "--strategy": ["fastest"],
            "--peer": ["127.0.0.1", "127.0.0.1:0", "127.0.0.1:70000", "::1:80", ":80"],
            "--output": [""],
            "--select": [""],
            "--encryption": ["always"],
            "--dht-bootstrap": ["localhost"],
        }.items():
            for value in values:
                self.assert_refused(f"a.torrent {option} '{value}'", option, f'"{value}"')

    def test_good_values_get_as_far_as_the_torrent(self):
        for words in ["-u 500K -d3M", "-u 1.5m -d 0", "--upload-limit=2MiB/s", "-vvp0",
                      "--seed-time 90 --stall-timeout 1.5h", "--seed-time 5m --seed-ratio .5",
                      "--peer [::1]:80 --peer localhost:1", "--strategy sequential -- -x.torrent"]:
            with self.subTest(words):
                self.run_program("absent.torrent", *STAY_HOME, *words.split(), code=BAD_TORRENT)

    def test_slips_get_a_suggestion(self):
        self.assert_refused("craete x -a y", 'did you mean "create"')
        self.assert_refused("a.torrent --overwirte", "did you mean --overwrite")
        self.assert_refused("a.torrent --ratio 2", "did you mean --seed-ratio")
        self.assert_refused("a.torrent -port 1", "did you mean --port")
        self.assert_refused("--json=1 a.torrent", "--json takes no value")
        self.assert_refused("-q info a.torrent", '"info" must come before')
        self.assert_refused("frobnicate", "neither a command nor a file")

    def test_what_is_missing_or_too_much_is_named(self):
        self.assert_refused("", "--torrent", "--help")
        self.assert_refused("a.torrent -o", "--output needs a value")
        self.assert_refused("a.torrent -o --seed", "--output needs a value")
        self.assert_refused("a.torrent -l x --no-log", "--log", "--no-log")
        self.assert_refused("a.torrent --max-peers 1 --wait-seeders 2", "--max-peers")
        self.assert_refused("a.torrent --no-dht --dht-bootstrap localhost:1", "contradict")
        self.assert_refused("info a b", '"b"')
        self.assert_refused("create -o x", "PATH")
        self.assert_refused("create x", "--output")
        self.assert_refused("create x -o y --piece-length 100K", "--piece-length", "power of two")

    def test_a_usage_error_is_an_event_wherever_json_stands(self):
        (event,) = events(self.run_program("--bad\x1b", "--json", code=USAGE))
        self.assertEqual((event["event"], event["status"], event["exit_code"]),
                         ("error", "invalid", USAGE))

    def test_each_command_has_help_that_the_manual_keeps_up_with(self):
        overview = self.run_program("--help").stdout
        manual = (ROOT / "docs/usage.md").read_text()
        for command in COMMANDS:
            text = self.run_program(command, "--help").stdout
            self.assertEqual(text, self.run_program("help", command).stdout)
            self.assertIn(text.splitlines()[0].removeprefix("Usage: "), overview)
            self.assertLessEqual(max(map(len, text.splitlines())), 80)
            self.assertEqual(set(re.findall("--[a-z-]+", text)) -
                             set(re.findall("--[a-z-]+", manual)), set())

    def test_version(self):
        self.assertRegex(self.run_program("--version").stdout, r"^bittorrent \d+\.\d+\.\d+\n$")

    def test_output_that_cannot_be_stored_is_a_disk_error(self):
        self.assertEqual(self.start_in_shell('exec "$@" >/dev/full', "--help").wait(), DISK)


class Files(Case):
    def test_info_tells_the_facts(self):
        urls = ["http://127.0.0.1:1/announce", "udp://127.0.0.1:1"]
        torrent = self.lab.torrent(MANY_FILES, trackers=urls)
        facts = json.loads(self.run_program("info", torrent.path, "--json").stdout)
        expected = {
            "name": "payload", "info_hash": torrent.info_hash.hex(), "total_size": torrent.size,
            "piece_length": torrent.piece_length, "piece_count": len(torrent.pieces),
            "private": False, "trackers": urls, "web_seeds": [],
            "files": [{"index": index, "path": path, "length": size}
                      for index, (path, size) in enumerate(torrent.files.items())],
        }
        self.assertEqual({key: facts[key] for key in expected}, expected)
        self.assertIn(f"xt=urn:btih:{torrent.info_hash.hex()}", facts["magnet"])
        plain = self.run_program("info", torrent.path).stdout
        for part in [facts["magnet"], str(torrent.size), *urls, *torrent.files]:
            self.assertIn(part, plain)

    def test_a_strangers_text_stays_text(self):
        info = {"name": HOSTILE_NAME, "length": 1, "piece length": 16 * KIB,
                "pieces": hashlib.sha1(b"x").digest()}
        path = self.folder / "hostile.torrent"
        path.write_bytes(bencode({"info": info, "comment": b"\xff\n\xe6\x97\xa5\xe6\x97"}))
        plain = self.run_program("info", path).stdout
        self.assertIn(r"a\x1b[2J\x7f\xc2\x9b\xe2\x80\xae日", plain)
        as_json = self.run_program("info", path, "--json").stdout
        self.assertEqual(json.loads(as_json)["name"], HOSTILE_NAME)
        self.assertEqual(json.loads(as_json)["comment"], "\\xff\n日\\xe6\\x97")
        verified = self.run_program("verify", path, code=MISMATCH)
        self.assertNotRegex(plain + as_json + verified.stdout + verified.stderr, CONTROLS)

    def test_a_bad_torrent_is_named_and_leaves_nothing_behind(self):
        (self.folder / "page.torrent").write_text("<html>Not found</html>")
        for words in ["info", "verify -o out", "-o out"]:
            for name in ["page.torrent", "absent.torrent"]:
                process = self.run_program(*words.split(), name, code=BAD_TORRENT)
                self.assertIn(name, process.stderr)
        self.assertFalse((self.folder / "out").exists())

    def test_create_prints_the_hash_that_another_maker_gets(self):
        torrent = self.torrent(dict(sorted(MANY_FILES.items())))
        process = self.run_program("create", torrent.source / torrent.name, "-o", "new.torrent",
                                   "--piece-length", "64K")
        self.assertIn(torrent.info_hash.hex(), process.stdout)
        self.run_program("verify", "-t", "new.torrent", "-o", torrent.source)

    def test_create_stores_its_options(self):
        (self.folder / "data").write_bytes(b"x" * 100)
        urls = ["http://127.0.0.1:1/a", "http://127.0.0.1:1/b"]
        (created,) = events(self.run_program(
            "create", "data", "-o", "new.torrent", "-a", urls[0], "-a", urls[1], "--private",
            "--web-seed", urls[0], "--comment", "hello", "--source", "club", "--json"))
        facts = json.loads(self.run_program("info", "new.torrent", "--json").stdout)
        expected = {"info_hash": created["info_hash"], "trackers": urls, "web_seeds": urls[:1],
                    "private": True, "comment": "hello", "source": "club"}
        self.assertEqual({key: facts[key] for key in expected}, expected)

    def test_create_replaces_a_file_only_when_told_to(self):
        (self.folder / "data").write_bytes(b"x" * 100)
        output = self.folder / "precious"
        output.write_text("mine")
        refused = self.run_program("create", "data", "-o", output, code=CONFLICT)
        self.assertIn("--overwrite", refused.stderr)
        self.assertEqual(output.read_text(), "mine")
        quiet = self.run_program("create", "data", "-o", output, "--overwrite", "-q")
        self.assertEqual(quiet.stdout, "")
        self.run_program("info", output)

    def test_create_shows_progress_and_stops_at_ctrl_c(self):
        with (self.folder / "hollow").open("wb") as file:
            file.truncate(256 * 1024 * MIB)
        terminal, process = self.start_on_terminal("create", "hollow", "-o", "new.torrent")
        process.wait_until(lambda: re.search(r"\[.*\] .*%.*/s", terminal.text()), "the bar")
        self.assertEqual(process.stop(signal.SIGINT), 130)
        self.assertEqual(list(self.folder.glob("*new.torrent*")), [])

    def test_verify_names_the_bad_files(self):
        torrent = self.torrent({name: 64 * KIB for name in ["good", "gone", "short", "spoilt"]})
        top = torrent.source / torrent.name
        arguments = ("verify", "-t", torrent.path, "-o", torrent.source)
        self.assertTrue(events(self.run_program(*arguments, "--json"))[0]["ok"])
        (top / "gone").unlink()
        os.truncate(top / "short", 5)
        (top / "spoilt").write_bytes(bytes(64 * KIB))
        (event,) = events(self.run_program(*arguments, "--json", code=MISMATCH))
        self.assertEqual((event["ok"], event["pieces_done"]), (False, 1))
        self.assertEqual({file["path"]: file["problem"] for file in event["bad_files"]},
                         {"payload/gone": "missing", "payload/short": "wrong_size",
                          "payload/spoilt": "damaged"})
        plain = self.run_program(*arguments, code=MISMATCH).stdout
        self.assertEqual(re.findall(r"payload/(\w+)", plain), ["gone", "short", "spoilt"])


class Downloads(Case):
    def test_a_pipe_gets_plain_lines_and_a_summary(self):
        torrent = self.torrent(MANY_FILES)
        _, peer = self.seed(torrent)
        process = self.run_program(*LOOPBACK, "-t", torrent.path, "-o", "new/folder", *peer)
        torrent.check(self.folder / "new/folder")
        self.assertNotRegex(process.stdout, CONTROLS)
        self.assertRegex(process.stdout, r"downloaded 2\.7 MiB in .*, average .*/s")
        self.assertRegex(process.stdout, peer[1] + r" +2\.7 MiB 100\.0%")
        self.assertEqual(process.stderr, "")

    def test_json_tells_the_story_in_order(self):
        torrent = self.torrent(name=HOSTILE_NAME)
        _, peer = self.seed(torrent)
        process = self.download(torrent.path, *peer, "--json", "-v")
        self.assertNotRegex(process.stdout + self.log(), CONTROLS)
        story = [event["event"] for event in events(process)]
        self.assertEqual((story[0], story.count("complete"), story[-1]),
                         ("listening", 1, "summary"))
        self.assertIn("detail", [event["level"] for event in of_type(process, "log")])
        self.assertEqual(of_type(process, "state")[-1]["state"], "finished")
        (summary,) = of_type(process, "summary")
        self.assertEqual((summary["name"], summary["info_hash"], summary["complete"]),
                         (HOSTILE_NAME, torrent.info_hash.hex(), True))
        self.assertEqual([(row["address"], row["downloaded"], row["share"])
                          for row in summary["peers"]], [(peer[1], torrent.size, 1)])

    def test_quiet_prints_nothing_and_the_folder_defaults_to_this_one(self):
        torrent = self.torrent()
        process = self.run_program(*LOOPBACK, torrent.path, "-q", *self.seed(torrent)[1])
        self.assertEqual(process.stdout + process.stderr, "")
        torrent.check(self.folder)

    def test_a_torrent_named_twice_is_one_download(self):
        torrent = self.torrent()
        twin = torrent.with_trackers(self.folder / "twin.torrent", [])
        process = self.download(torrent.path, "-t", twin.path, "--json", *self.seed(torrent)[1])
        self.assertEqual(len(of_type(process, "summary")), 1)

    def test_failures_do_not_stop_the_other_torrents(self):
        good, blocked = self.torrent(), self.torrent(name="blocked")
        (self.folder / "out").mkdir()
        (self.folder / "out/blocked").write_text("mine")
        process = self.download(blocked.path, "absent.torrent", good.path, "--json",
                                *self.seed(good)[1], code=CONFLICT)
        good.check(self.folder / "out")
        errors = of_type(process, "error")
        self.assertEqual([error["status"] for error in errors], ["bad_torrent", "conflict"])
        for error in errors:
            self.assertIn(error["message"].removeprefix("blocked: "), self.log())

    def test_other_data_is_replaced_only_when_told_to(self):
        torrent = self.torrent()
        (self.folder / "out").mkdir()
        (self.folder / "out/payload").write_text("mine")
        refused = self.download(torrent.path, code=CONFLICT)
        self.assertEqual(refused.stderr.count("--overwrite"), 1, refused.stderr)
        self.assertEqual((self.folder / "out/payload").read_text(), "mine")
        self.download(torrent.path, "--overwrite", "--sparse", *self.seed(torrent)[1])
        torrent.check(self.folder / "out")

    def test_a_goal_implies_seeding_and_ends_it(self):
        torrent = self.torrent()
        seeder, peer = self.seed(torrent, "--seed-ratio", "1")
        self.download(torrent.path, *peer)
        seeder.succeed()
        timed = self.download(torrent.path, "--seed-time", "0.3", "--json")
        self.assertGreaterEqual(of_type(timed, "summary")[0]["seed_ms"], 300)

    def test_a_goal_of_zero_means_no_seeding(self):
        torrent = self.torrent()
        torrent.copy_to(self.folder / "out")
        for goal in ["--seed-ratio", "--seed-time"]:
            process = self.download(torrent.path, "--seed", goal, "0", "--json")
            self.assertNotIn("seeding", [event["state"] for event in of_type(process, "state")])

    def test_a_stall_has_its_own_code(self):
        self.download(self.torrent().path, "--stall-timeout", "0.3", code=STALLED)

    def test_a_port_in_use_has_its_own_code(self):
        with socket.create_server(("127.0.0.1", 0)) as taken:
            port = taken.getsockname()[1]
            process = self.download(self.torrent().path, "-p", port, code=NETWORK)
        self.assertIn(str(port), process.stderr)

    def test_a_folder_that_cannot_be_made_is_a_disk_error(self):
        (self.folder / "out").write_text("a file")
        self.assertIn('"out"', self.download(self.torrent().path, code=DISK).stderr)

    def test_a_file_size_limit_is_a_disk_error(self):
        torrent = self.torrent()
        process = self.start_in_shell('ulimit -f 200; exec "$@"', *LOOPBACK, torrent.path,
                                      *self.seed(torrent)[1])
        self.assertEqual(process.wait(), DISK)

    def test_the_descriptor_limit_is_raised(self):
        process = self.start_in_shell('ulimit -Sn 64; exec "$@"', *LOOPBACK, self.torrent().path,
                                      "--json")
        await_event(process, "listening")
        self.assertRegex(Path(f"/proc/{process.pid}/limits").read_text(),
                         r"open files +(\d+) +\1 ")

    def test_every_kind_of_output_says_why_it_is_stuck(self):
        arguments = (*LOOPBACK, self.torrent().path, "-o")
        as_json = self.start_program(*arguments, "a", "--json")
        plain = self.start_program(*arguments, "b")
        terminal, live = self.start_on_terminal(*arguments, "c", columns=300)
        reason = await_event(as_json, "progress", stuck="no_peers")["stuck_message"]
        plain.wait_until(lambda: f"; stuck: {reason}" in plain.stdout, "a plain line")
        live.wait_until(lambda: f"  stuck: {reason}" in terminal.lines(), "a live line")


class Bars(Case):
    def watch_slow_download(self, pattern, **terminal_options):
        torrent = self.torrent(name=HOSTILE_NAME + "本" * 50)
        terminal, process = self.start_on_terminal(
            *LOOPBACK, torrent.path, "-o", self.lab.new_path("out"), "-d", "50K",
            *self.seed(torrent)[1], **terminal_options)
        process.wait_until(lambda: re.search(pattern, terminal.text()), pattern)
        os.kill(process.pid, signal.SIGINT)
        process.wait_until(lambda: "run the same command" in terminal.text(), "the summary")
        self.assertEqual(process.wait(), 130)
        return terminal

    def test_the_bar_has_speed_eta_peers_and_colour(self):
        terminal = self.watch_slow_download(r"\[=*> *\] +[\d.]+% .*KiB/s +ETA \d.* 1 peer")
        self.assertRegex(terminal.text(), COLOUR)
        self.assertNotRegex("".join(terminal.lines()), CONTROLS)

    def test_the_bar_fits_the_width(self):
        for columns in [20, 60, 80, 130]:
            terminal = self.watch_slow_download(r"\d%  ", columns=columns)
            widths = [sum(1 + (unicodedata.east_asian_width(c) == "W") for c in line)
                      for line in terminal.lines() if "%  " in line and "sent" not in line]
            self.assertLess(max(widths), columns)

    def test_no_color_keeps_the_bar_and_drops_the_colour(self):
        terminal = self.watch_slow_download(r"\] .*ETA", variables="TERM=xterm NO_COLOR=1")
        self.assertNotRegex(terminal.text(), COLOUR)

    def test_a_dumb_terminal_gets_plain_lines(self):
        terminal = self.watch_slow_download("ETA", variables="TERM=dumb")
        self.assertNotIn("\x1b", terminal.text())


class Logs(Case):
    def complete(self, name="payload"):
        torrent = self.torrent(name=name)
        torrent.copy_to(self.folder / "out")
        return torrent

    def test_the_file_tells_more_than_the_screen(self):
        torrent = self.torrent()
        _, peer = self.seed(torrent)
        process = self.download(torrent.path, *peer, "--json")
        self.assertNotIn("detail", [event["level"] for event in of_type(process, "log")])
        self.assertRegex(self.log(), r"(?m)^[\d-]{10} [\d:.]{12} detail +\[")
        self.assertNotIn(" trace ", self.log())
        self.assertRegex(self.log(), peer[1] + r" .* 100\.0%")
        self.run_program(*LOOPBACK, torrent.path, *peer, "-vv", "-l", "out/chosen")
        self.assertIn(" trace ", self.log("chosen"))
        self.assertFalse((self.folder / "bittorrent.log").exists())

    def test_no_log_keeps_none(self):
        self.download(self.complete().path, "--no-log")
        self.assertEqual(list(self.folder.rglob("*.log")), [])

    def test_an_unwritable_log_is_a_warning(self):
        process = self.download(self.complete().path, "-l", "absent/log")
        self.assertRegex(process.stderr, "warning: .*absent/log")

    def test_the_default_log_follows_no_symlink(self):
        torrent = self.complete()
        (self.folder / "out/bittorrent.log").symlink_to("../elsewhere")
        self.assertIn("bittorrent-2.log", self.download(torrent.path).stderr)
        self.assertFalse((self.folder / "elsewhere").exists())
        self.assertIn("complete", self.log("bittorrent-2.log"))

    def test_the_default_log_is_added_to_a_log_and_to_nothing_else(self):
        torrent = self.complete()
        (self.folder / "out/bittorrent.log").write_text("mine")
        self.download(torrent.path)
        self.download(torrent.path)
        self.assertEqual(self.log(), "mine")
        self.assertEqual(self.log("bittorrent-2.log").count("ran for"), 2)

    def test_the_log_gives_way_to_a_torrent_of_its_name(self):
        for name in ["bittorrent.log", "bittorrent.log.1"]:
            torrent, folder = self.torrent(name=name), self.lab.new_path("out")
            self.download(torrent.path, "-o", folder, *self.seed(torrent)[1])
            torrent.check(folder)
            self.assertTrue((folder / "bittorrent-2.log").exists())


class Signals(Case):
    def test_an_unfinished_download_stops_cleanly_and_says_by_what(self):
        torrent = self.torrent()
        for runs, how in enumerate([signal.SIGINT, signal.SIGTERM, signal.SIGHUP], 1):
            process = self.start_in_shell('exec env --default-signal "$@"', *LOOPBACK,
                                          torrent.path, "-o", "out", "--json")
            await_event(process, "state", state="downloading")
            self.assertEqual(process.stop(how), 128 + how)
            self.assertFalse(of_type(process, "summary")[0]["complete"])
            self.assertEqual(self.log().count("stopped at 0.0%"), runs)

    def test_stopping_a_seeder_is_success(self):
        for how in [signal.SIGINT, signal.SIGTERM]:
            self.assertEqual(self.seed(self.torrent())[0].stop(how), 0)

    def test_nohup_is_honoured(self):
        process = self.lab.start("nohup", PROGRAM, *LOOPBACK, self.torrent().path, "--json")
        await_event(process, "listening")
        os.kill(process.pid, signal.SIGHUP)
        self.assertEqual(process.stop(signal.SIGTERM), 143)

    def test_a_second_ctrl_c_does_not_wait_for_the_tracker(self):
        url, started = self.start_tracker_that_never_says_goodbye()
        seeder, _ = self.seed(self.lab.torrent(KIB, trackers=[url]))
        seeder.wait_until(started.is_set, "the announce")
        seeder.wait_until(lambda: not seeder.running() or os.kill(seeder.pid, signal.SIGINT),
                          "the exit")
        self.assertEqual(seeder.wait(), 130)

    def test_closed_output_costs_only_the_output(self):
        torrent = self.torrent()
        _, peer = self.seed(torrent)
        os.mkfifo(self.folder / "pipe")
        for script in ['exec 3<>pipe >pipe 3<&-; exec "$@"', 'exec "$@" <&- >&- 2>&-']:
            folder = self.lab.new_path("out")
            self.start_in_shell(script, *LOOPBACK, torrent.path, "-o", folder, "-v",
                                *peer).succeed()
            torrent.check(folder)

    def test_a_reader_that_stops_reading_cannot_hold_off_a_signal(self):
        os.mkfifo(self.folder / "pipe")
        full = os.open(self.folder / "pipe", os.O_RDWR | os.O_NONBLOCK)
        self.addCleanup(os.close, full)
        with contextlib.suppress(BlockingIOError):
            while os.write(full, bytes(4096)):
                pass
        process = self.start_in_shell('exec "$@" >pipe', *LOOPBACK, self.torrent().path, "--json")
        process.wait_until((self.folder / "bittorrent.log").exists, "the log")
        self.assertEqual(process.stop(signal.SIGTERM), 143)

    def start_tracker_that_never_says_goodbye(self):
        started, over = threading.Event(), threading.Event()

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_GET(self):
                if "event=stopped" in self.path:
                    over.wait()
                    return
                self.send_response(200)
                self.end_headers()
                self.wfile.write(bencode({"interval": 1800, "peers": b""}))
                started.set()

        server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        for step in [server.server_close, server.shutdown, over.set]:
            self.addCleanup(step)
        return f"http://127.0.0.1:{server.server_port}/announce", started
