"""What `make install` and `make deb` give, tried outside the checkout. Needs `make deb` first."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import harness
import in_a_shell
from harness import MANY_FILES, ROOT
from lab.clients import OURS, STAY_HOME, Client

BUILD = os.environ.get("BUILD", "build")
PACKAGES = ROOT / BUILD / "deb"
# These come only from a config file.
SECRETS = {"--password", "--token", "--nats-password", "--nats-token"}
TABLES = {
    "bittorrent": ("src/cli/*.[ch]", "src/options/**/*.[ch]"),
    "bittorrent-gtk": ("src/gtk/launch.c", "src/options/**/*.[ch]"),
    "bittorrent-tracker": ("src/tracker/settings.c", "src/options/*.c"),
}


def output(*command, cwd=None, **variables):
    """What it prints, if it succeeds. It does not learn of the make that runs the tests."""
    environment = {name: value for name, value in os.environ.items()
                   if not re.match("MAKE|MFLAGS|BUILD$|PREFIX$|LIBDIR$|DESTDIR$", name)}
    result = subprocess.run([str(word) for word in command], cwd=cwd, text=True,
                            env={**environment, "LC_ALL": "C", **variables},
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert result.returncode == 0, f"{command} ended with {result.returncode}:\n{result.stdout}"
    return result.stdout


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir()}


def rows(help_text):
    """The long options that have a row, as opposed to a mention."""
    return set(re.findall(r"^ {2,7}(?:-\w, )?(--[a-z][a-z0-9-]*)", help_text, re.MULTILINE))


class Case(harness.Case):
    group = "shipping"

    def need(self, *programs):
        for program in programs:
            if not shutil.which(program):
                self.skipTest(f"{program} is not installed")

    def make(self, goal, prefix, *variables):
        output("make", goal, f"BUILD={BUILD}", f"PREFIX={prefix}", "LDCONFIG=true", *variables,
               cwd=ROOT)

    def install(self):
        prefix = self.folder / "prefix"
        self.make("install", prefix)
        return prefix

    def download_with(self, program):
        """From a seeder that is the same program."""
        client = Client("installed", lambda job: [program, *OURS.command(job)[1:]], lambda: True)
        torrent = self.lab.torrent(MANY_FILES)
        self.lab.seed(client, torrent)
        self.lab.download(client, torrent)

    def try_library_example(self, libdir, **variables):
        page = (ROOT / "docs/library.md").read_text()
        source, commands = (re.search(f"```{language}\n(.*?)```", page, re.DOTALL)[1]
                            for language in ("c", "sh"))
        (self.folder / "fetch.c").write_text(source)
        output("sh", "-ec", commands.replace("cc ", "cc -Wall -Wextra -Werror "), cwd=self.folder,
               PKG_CONFIG_PATH=str(libdir / "pkgconfig"), **variables)
        # Private, so that the example's defaults do not take it to the local network.
        torrent = self.lab.torrent(MANY_FILES, private=True)
        self.lab.seed(OURS, torrent)
        for name, is_shared in (("fetch", True), ("fetch-static", False)):
            program, folder = self.folder / name, self.lab.new_path("fetched")
            self.assertEqual("[libbittorrent.so.0]" in output("readelf", "-d", program), is_shared)
            self.lab.start("env", f"LD_LIBRARY_PATH={libdir}", program, torrent.path, folder,
                           self.lab.new_host().address).succeed()
            torrent.check(folder)


class Clone(Case):
    def test_a_clone_of_head_builds_installs_and_downloads(self):
        self.need("git")
        if not (ROOT / ".git").exists():
            self.skipTest("this tree is no git checkout")
        clone, prefix = self.folder / "clone", self.folder / "prefix"
        output("git", "clone", "--quiet", "--depth=1", ROOT.as_uri(), clone)
        # Without the optimiser and the window, as the build takes most of this suite's time.
        output("make", "install", "CFLAGS=-O0", "HAS_GTK=", f"PREFIX={prefix}", "LDCONFIG=true",
               cwd=clone)
        self.assertEqual(output("git", "status", "--porcelain", cwd=clone), "")
        shutil.rmtree(clone)
        self.download_with(prefix / "bin/bittorrent")
        self.try_library_example(prefix / "lib")


class Packages(Case):
    def setUp(self):
        super().setUp()
        self.packages = {path.name.split("_")[0]: path for path in PACKAGES.glob("*.deb")}
        if not self.packages:
            self.skipTest("there are no packages; run make test-shipping")

    def unpack(self, *names):
        root = self.folder / "root"
        for name in names:
            output("dpkg-deb", "--extract", self.packages[name], root)
        return root

    def test_the_client_alone_downloads(self):
        self.download_with(self.unpack("bittorrent") / "usr/bin/bittorrent")

    def test_the_example_builds_against_the_library(self):
        root = self.unpack("libbittorrent0", "libbittorrent-dev")
        description, = root.rglob("bittorrent.pc")
        self.try_library_example(description.parents[1], PKG_CONFIG_SYSROOT_DIR=str(root))

    def test_they_hold_all_that_make_install_does(self):
        def names(folder):
            return {Path(path).name.removesuffix(".gz") for path in files_in(folder)}

        self.assertEqual(names(self.unpack(*self.packages)) - {"changelog", "copyright"},
                         names(self.install()))

    def test_each_depends_on_the_libraries_that_it_links_and_only_the_window_on_gtk(self):
        root = self.unpack(*self.packages)
        binaries = {path.name: path for path in (root / "usr/bin").iterdir()}
        binaries["libbittorrent0"], = root.rglob("libbittorrent.so.0")
        owners = output("dpkg-query", "--search", "*/lib*.so.*")
        for name, binary in binaries.items():
            depends = output("dpkg-deb", "--field", self.packages[name], "Depends")
            needed = re.findall(r"NEEDED.*\[(lib.*)\]", output("readelf", "-d", binary))
            for library in needed:
                holders = re.findall(f"^([^:\n]+):.*/{re.escape(library)}$", owners, re.MULTILINE)
                self.assertTrue(set(holders) & set(re.split("[ ,\n]", depends)), (name, library))
            self.assertEqual("libgtk" in depends, name == "bittorrent-gtk", depends)

    def test_installing_starts_and_enables_no_service(self):
        for name in ("bittorrent", "bittorrent-tracker"):
            script = output("dpkg-deb", "--info", self.packages[name], "postinst")
            self.assertEqual(re.findall(r"deb-systemd-invoke (\S+)", script), ["try-restart"])
            # Without this guard, debhelper's script enables a new unit.
            self.assertIn("if deb-systemd-helper debian-installed", script)


class Installed(Case):
    def test_uninstall_takes_our_files_and_no_others(self):
        stage, prefix = self.folder / "a stage", "/opt/it's here"
        others = {"opt/it's here/bin/other", "opt/it's here/include/bittorrent/other.h"}
        for path in others:
            (stage / path).parent.mkdir(parents=True)
            (stage / path).touch()
        self.make("install", prefix, f"DESTDIR={stage}")
        for path in files_in(stage):
            self.assertTrue(path.startswith(prefix[1:]), path)
            self.assertNotIn(bytes(stage), (stage / path).read_bytes())
        flags = output("pkg-config", "--libs", "bittorrent",
                       PKG_CONFIG_PATH=str(stage / prefix[1:] / "lib/pkgconfig"))
        self.assertEqual(shlex.split(flags), [f"-L{prefix}/lib", "-lbittorrent"])
        self.make("uninstall", prefix, f"DESTDIR={stage}")
        self.assertEqual(files_in(stage), others)

    def test_both_libraries_export_the_functions_of_the_headers_and_nothing_else(self):
        prefix = self.install()
        declared = set()
        for header in (ROOT / "include/bittorrent").iterdir():
            source = self.folder / "one.c"
            source.write_text(f"#include <bittorrent/{header.name}>\ntypedef int not_empty;\n")
            compiler = ("cc", "-std=c11", "-pedantic-errors", f"-I{prefix}/include", source)
            output(*compiler, "-fsyntax-only")
            code = re.sub(r"typedef [^;{]*;", "", output(*compiler, "-E", "-P"))
            declared |= set(re.findall(r"\b(bt_\w+)\(", code))
        self.assertIn("bt_session_open", declared)
        for table, library in (("--dynamic", "libbittorrent.so"), ("-g", "libbittorrent.a")):
            symbols = output("nm", table, "--defined-only", prefix / "lib" / library)
            self.assertEqual(set(re.findall(r"^\w+ \w (\S+)", symbols, re.MULTILINE)), declared)

    def test_every_binary_is_hardened(self):
        prefix = self.install()
        for binary in (*(prefix / "bin").iterdir(), prefix / "lib/libbittorrent.so"):
            facts = output("readelf", "-W", "-h", "-l", "-d", "--dyn-syms", binary)
            for mark in (r"Type: +DYN", "GNU_RELRO", "BIND_NOW", r"GNU_STACK.* RW ",
                         "__stack_chk_fail", "printf_chk"):
                self.assertTrue(re.search(mark, facts), f"{binary.name} lacks {mark}")
            self.assertFalse(re.search("TEXTREL|RUNPATH|RPATH", facts), binary.name)

    def test_systemd_finds_no_fault_in_the_units(self):
        self.need("systemd-analyze")
        units = list(self.install().rglob("*.service"))
        self.assertEqual(len(units), 2)
        complaints = output("systemd-analyze", "verify", "--man=no", *units)
        self.assertNotIn("bittorrent", complaints)

    def test_the_command_of_each_unit_serves(self):
        units = self.install() / "lib/systemd/system"
        for name, options in (
                ("daemon", ("--bind", "127.0.0.1", "-p", "0", *STAY_HOME, "--listen")),
                ("tracker", ("--http",))):
            unit = (units / f"bittorrent-{name}.service").read_text()
            command = re.search(r"^ExecStart=(.*) \$OPTIONS$", unit, re.MULTILINE)[1]
            host = self.lab.new_host()
            service = self.lab.start(*shlex.split(command.replace(" /var/lib/", " ")), *options,
                                     str(host))
            service.wait_until(lambda: "http://" in service.stdout, "its address")
            self.assertEqual(service.stop(), 0, service.report())

    def test_the_desktop_file_is_valid_and_has_its_icon(self):
        self.need("desktop-file-validate")
        prefix = self.install()
        if not (prefix / "bin/bittorrent-gtk").exists():
            self.skipTest("the window is not built")
        entry, = prefix.rglob("*.desktop")
        self.assertEqual(output("desktop-file-validate", entry), "")
        icon = re.search("^Icon=(.*)", entry.read_text(), re.MULTILINE)[1]
        self.assertTrue((prefix / f"share/icons/hicolor/scalable/apps/{icon}.svg").exists())


class InStep(Case):
    """The options in the C tables, in --help, in the man pages and in the completions."""

    def setUp(self):
        super().setUp()
        self.prefix = self.install()
        self.helps = {}  # by what is typed before --help
        for program in (self.prefix / "bin").iterdir():
            overview = self.helps[program.name] = output(program, "--help")
            for command in re.findall(r"^  ([a-z]+)  +[A-Z]", overview, re.MULTILINE):
                self.helps[f"{program.name} {command}"] = output(program, command, "--help")
        self.assertIn("bittorrent remove", self.helps)
        self.programs = [typed for typed in self.helps if " " not in typed]

    def all_help(self, program):
        return "\n".join(text for typed, text in self.helps.items() if typed.split()[0] == program)

    def test_help_has_every_option_of_the_tables(self):
        for program in self.programs:
            code = "".join(path.read_text() for pattern in TABLES[program]
                           for path in ROOT.glob(pattern))
            names = re.findall(r'\.name = "([a-z0-9-]+)"(?!,\s+\.synopsis)', code)
            self.assertEqual({f"--{name}" for name in names} - SECRETS,
                             rows(self.all_help(program)))

    def test_each_man_page_is_sound_and_says_all_that_help_does(self):
        self.need("mandoc")
        for program in self.programs:
            page = self.prefix / f"share/man/man1/{program}.1"
            self.assertEqual(output("mandoc", "-Tlint", "-Wwarning", page), "")
            shown = re.sub(".\b", "", output("mandoc", "-Tascii", "-Owidth=1000", page))
            self.assertEqual(rows(shown), rows(self.all_help(program)))
            unwrapped = re.sub(r"\n {8,}(?!bittorrent )", " ", self.all_help(program))
            for line in unwrapped.splitlines():
                if not line.endswith(":"):
                    said = " ".join(line.removeprefix("Usage:").split()).lower().rstrip(".")
                    self.assertTrue(said in " ".join(shown.split()).lower(), line)

    def assert_completes(self, shell):
        self.need(shell)
        folder = self.folder / "typing"
        (folder / "a-folder").mkdir(parents=True)
        for name in ("a one.torrent", "a.conf"):
            (folder / name).touch()
        expected = {f"{typed} --": rows(text) for typed, text in self.helps.items()} | {
            "bittorrent re": {"remove", "resume"},
            "bittorrent -q --strategy r": {"random", "rarest"},
            "bittorrent daemon --encryption ": {"allow", "prefer", "require", "off"},
            "bittorrent -o a": {"a-folder"},
            "bittorrent a": {"add", "a one.torrent", "a-folder"},
            "bittorrent --port ": set(),
            "bittorrent verify -t a": {"a one.torrent", "a-folder"},
            "bittorrent add a": {"a one.torrent", "a-folder"},
            "bittorrent create a.": {"a.conf"},
            "bittorrent-tracker --config a.": {"a.conf"},
        }
        offered = in_a_shell.complete(shell, self.prefix / "share", folder, list(expected))
        for line, words in expected.items():
            with self.subTest(line):
                self.assertEqual(offered[line], words)

    def test_bash_completes_every_option(self):
        self.assert_completes("bash")

    def test_zsh_completes_every_option(self):
        self.assert_completes("zsh")

    def test_fish_completes_every_option(self):
        self.assert_completes("fish")
