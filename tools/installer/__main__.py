"""Installs or removes one list of files. Takes PREFIX, LIBDIR and DESTDIR from the environment."""

import argparse
import contextlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from . import completions, help_text, man_page

HERE = Path("tools/installer")
APPLICATION = "org.bittorrent.Client"
# Each program's service, which runs as a user of the program's name.
UNITS = {"bittorrent": "bittorrent-daemon", "bittorrent-tracker": "bittorrent-tracker"}
# Nothing but our files is expected in these, so they go too once they are empty.
OWN_FOLDERS = ("include/bittorrent", "share/doc/bittorrent")


@dataclass(frozen=True)
class Entry:
    path: Path  # without DESTDIR
    content: Path | Callable[[], str]  # a file to copy, or what writes the text
    mode: int = 0o644
    is_link: bool = False  # to `content`


def fill(template: str, **values: str) -> str:
    return re.sub("@([A-Z_]+)@", lambda name: values[name[1]], (HERE / template).read_text())


def described(write: Callable[[help_text.Program], str], program: Path) -> Callable[[], str]:
    return lambda: write(help_text.read(program.absolute()))


def program_entries(name: str, prefix: Path, options: argparse.Namespace) -> Iterator[Entry]:
    built, share = options.programs / name, prefix / "share"
    yield Entry(prefix / "bin" / name, built, 0o755)
    yield Entry(share / f"man/man1/{name}.1", described(
        lambda program: fill(f"{name}.1.in", **man_page.parts(program, options.version, prefix)),
        built))
    yield Entry(share / f"bash-completion/completions/{name}", described(completions.bash, built))
    yield Entry(share / f"zsh/site-functions/_{name}", described(completions.zsh, built))
    yield Entry(share / f"fish/vendor_completions.d/{name}.fish",
                described(completions.fish, built))
    if unit := UNITS.get(name):
        command = re.sub(r'([\\"])', r"\\\1", str(prefix / "bin" / name)).replace("%", "%%")
        yield Entry(prefix / f"lib/systemd/system/{unit}.service", lambda: fill(
            f"{unit}.service.in", PROGRAM=command, SANDBOX=fill("sandbox.in").rstrip()))
        yield Entry(prefix / f"lib/sysusers.d/{name}.conf", partial(fill, "user.in", NAME=name))


def library_entries(prefix: Path, libdir: Path, options: argparse.Namespace) -> Iterator[Entry]:
    real_name = f"libbittorrent.so.{options.version}"
    yield Entry(libdir / real_name, options.libraries / options.soname)
    yield Entry(libdir / options.soname, Path(real_name), is_link=True)
    yield Entry(libdir / "libbittorrent.so", Path(options.soname), is_link=True)
    yield Entry(libdir / "libbittorrent.a", options.libraries / "libbittorrent.a")
    for header in sorted(Path("include/bittorrent").glob("*.h")):
        yield Entry(prefix / header, header)

    def escaped(path: Path) -> str:
        return re.sub(r"""([ \\"'#])""", r"\\\1", str(path))

    yield Entry(libdir / "pkgconfig/bittorrent.pc", partial(
        fill, "bittorrent.pc.in", PREFIX=escaped(prefix), VERSION=options.version,
        LIBDIR=escaped("${prefix}" / libdir.relative_to(prefix)
                       if libdir.is_relative_to(prefix) else libdir),
        MODULES=options.modules, OTHER_LIBS=options.other_libs))


def entries(prefix: Path, libdir: Path, options: argparse.Namespace) -> Iterator[Entry]:
    yield from program_entries("bittorrent", prefix, options)
    yield from program_entries("bittorrent-tracker", prefix, options)
    yield from library_entries(prefix, libdir, options)
    for page in sorted(filter(Path.is_file, Path("docs").iterdir())):
        yield Entry(prefix / "share/doc/bittorrent" / page.name, page)
    if options.window or options.action == "uninstall":
        yield from program_entries("bittorrent-gtk", prefix, options)
        yield Entry(prefix / f"share/applications/{APPLICATION}.desktop",
                    Path(f"src/gtk/{APPLICATION}.desktop"))
        yield Entry(prefix / f"share/icons/hicolor/scalable/apps/{APPLICATION}.svg",
                    Path("src/web/common/icon.svg"))


def install(entry: Entry, target: Path) -> None:
    """By a rename, since a program or library may be in use."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".") as folder:
        draft = Path(folder, target.name)
        if entry.is_link:
            draft.symlink_to(str(entry.content))
        else:
            draft.write_bytes(entry.content.read_bytes() if isinstance(entry.content, Path)
                              else entry.content().encode(errors="surrogateescape"))
            draft.chmod(entry.mode)
        draft.replace(target)


def setting(name: str) -> Path:
    """A shell may leave the ~ of PREFIX=~/.local as it is."""
    path = Path(os.environ[name] or "/").expanduser()
    if not path.is_absolute() and name != "DESTDIR":
        sys.exit(f'{name} must be a full path, and "{path}" is not.')
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=("install", "uninstall"))
    for name in ("version", "soname", "modules", "other-libs"):
        parser.add_argument(f"--{name}", required=True)
    for name in ("programs", "libraries"):
        parser.add_argument(f"--{name}", required=True, type=Path, help="where they were built")
    parser.add_argument("--window", action="store_true", help="bittorrent-gtk was built")
    options = parser.parse_args()
    prefix, root = setting("PREFIX"), setting("DESTDIR")
    staged = root / prefix.relative_to("/")

    os.umask(0o022)
    count = 0
    for entry in entries(prefix, setting("LIBDIR"), options):
        target = root / entry.path.relative_to("/")
        if options.action == "install":
            install(entry, target)
        elif os.path.lexists(target):
            target.unlink()
        else:
            continue
        count += 1
    if options.action == "install":
        print(f"Installed {count} files in {staged}.")
        return
    for folder in OWN_FOLDERS:
        with contextlib.suppress(OSError):
            (staged / folder).rmdir()
    print(f"Removed {count} files from {staged}.")


if __name__ == "__main__":
    try:
        main()
    except PermissionError as error:
        sys.exit(f"{error}\nUse sudo, or a folder of your own, as in PREFIX=~/.local")
    except OSError as error:
        sys.exit(str(error))
