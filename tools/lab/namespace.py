"""Namespaces from which no packet leaves, and in which small disks can be mounted."""

import ctypes
import os
import shutil
import subprocess
from pathlib import Path

from .process import Unavailable

NETWORK = "10.77.0"
# Set aside for benchmarks by RFC 2544. Clients do not take it for a local network.
DISTANT_NETWORK = "198.18.0"
LAST_HOST = 254

CLONE_NEWNS = 0x00020000
CLONE_NEWUSER = 0x10000000
CLONE_NEWNET = 0x40000000


def _unshare(flags: int) -> None:
    if ctypes.CDLL(None, use_errno=True).unshare(flags) != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _become_root() -> None:
    user, group = os.geteuid(), os.getegid()
    _unshare(CLONE_NEWUSER)
    Path("/proc/self/setgroups").write_text("deny")
    Path("/proc/self/uid_map").write_text(f"0 {user} 1")
    Path("/proc/self/gid_map").write_text(f"0 {group} 1")


def _ip(*arguments: str) -> None:
    program = shutil.which("ip") or shutil.which("ip", path="/usr/sbin:/sbin")
    if not program:
        raise Unavailable("ip (the package iproute2) is not installed")
    subprocess.run([program, *arguments], check=True)


def enter() -> None:
    """Moves this process, for good, to a network and a mount table of its own.

    Call it before starting any thread."""
    try:
        try:
            _unshare(CLONE_NEWNET | CLONE_NEWNS)
        except PermissionError:
            _become_root()
            _unshare(CLONE_NEWNET | CLONE_NEWNS)
        subprocess.run(["mount", "--make-rprivate", "/"], check=True)
        _ip("link", "set", "lo", "up")
    except (OSError, subprocess.CalledProcessError) as error:
        raise Unavailable(f"cannot make a network namespace: {error}") from error


def add_address(address: str, prefix_bits: int = 24) -> None:
    _ip("address", "replace", f"{address}/{prefix_bits}", "dev", "lo")


def add_dead_end() -> str:
    """Routes all else to a link whose far end is here too, and deaf. Returns its name."""
    try:
        _ip("link", "add", "uplink", "type", "veth", "peer", "name", "nowhere")
    except subprocess.CalledProcessError as error:
        raise Unavailable("cannot make a veth pair") from error
    for name in ("uplink", "nowhere"):
        # Else the kernel itself would speak on it.
        if Path("/proc/sys/net/ipv6").exists():
            _ip("link", "set", name, "addrgenmode", "none")
        _ip("link", "set", name, "up")
    _ip("address", "add", "192.0.2.2/24", "dev", "uplink")
    _ip("route", "add", "default", "via", "192.0.2.1")
    return "uplink"


def mount_disk(folder: Path, size: int) -> None:
    folder.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={size}", "tmpfs", folder], check=True)


def resize_disk(folder: Path, size: int) -> None:
    subprocess.run(["mount", "--options-mode", "ignore", "-o", f"remount,size={size}", folder],
                   check=True)


def unmount_disk(folder: Path) -> None:
    subprocess.run(["umount", "--lazy", folder], check=True)
