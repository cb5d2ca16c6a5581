"""A cable from an isolated lab to a second namespace, which leads nowhere either."""

import contextlib
import ctypes
import os
import shutil
import socket
import subprocess
from collections.abc import Iterator

from .namespace import CLONE_NEWNET
from .process import Unavailable, wait_until
from .swarm import Lab

ETH_P_ALL = 3


def ip(command: str) -> str:
    program = shutil.which("ip") or shutil.which("ip", path="/usr/sbin:/sbin") or "ip"
    return subprocess.run([program, *command.split()], check=True, text=True,
                          stdout=subprocess.PIPE).stdout


def _call(name: str, *arguments: int) -> None:
    if getattr(ctypes.CDLL(None, use_errno=True), name)(*arguments) != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _present_namespace(lab: Lab) -> int:
    descriptor = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
    lab.callback(os.close, descriptor)
    return descriptor


class Wire:
    """The interface `name` has the address `near` in the lab, and `far` at the other end."""

    def __init__(self, lab: Lab, number: int = 0, ipv6: bool = False) -> None:
        assert lab.isolated
        self.name = f"wire{number}"
        prefix = f"fd78:{number}::" if ipv6 else f"10.78.{number}."
        self.near, self.far = f"{prefix}2", f"{prefix}1"
        self._lab = lab
        self._home = _present_namespace(lab)
        _call("unshare", CLONE_NEWNET)
        self._away = _present_namespace(lab)
        _call("setns", self._home, CLONE_NEWNET)
        try:
            ip(f"link add name {self.name} type veth peer name {self.name} "
               f"netns /proc/{os.getpid()}/fd/{self._away}")
        except subprocess.CalledProcessError as error:
            raise Unavailable("this kernel has no veth interfaces") from error
        suffix = "/64 nodad" if ipv6 else "/24"
        self._plug(self.near + suffix)
        with self.far_end():
            self._plug(self.far + suffix)
            self._await_carrier()
        self._await_carrier()

    def _plug(self, address: str) -> None:
        ip(f"address add {address} dev {self.name}")
        ip("link set lo up")
        ip(f"link set {self.name} up")

    def _await_carrier(self) -> None:
        wait_until(lambda: "state UP" in ip(f"link show {self.name}"), f"{self.name} to come up")

    @contextlib.contextmanager
    def far_end(self) -> Iterator[None]:
        """Sockets and processes made within this belong to the other end."""
        _call("setns", self._away, CLONE_NEWNET)
        try:
            yield
        finally:
            _call("setns", self._home, CLONE_NEWNET)

    def make_default_route(self, metric: int = 0) -> None:
        ip(f"route add default via {self.far} dev {self.name} metric {metric}")

    def udp_socket(self, port: int, group: str | None = None) -> socket.socket:
        """A socket at the far end, which is in the IPv4 multicast `group` if one is given."""
        with self.far_end():
            udp = self._lab.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        udp.bind((group or self.far, port))
        if group:
            udp.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                           socket.inet_aton(group) + socket.inet_aton(self.far))
        return udp


class Tap:
    """Records the TCP and UDP packets that cross a wire."""

    def __init__(self, lab: Lab, wire: Wire) -> None:
        with wire.far_end():
            self._socket = lab.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM))
            self._socket.bind((wire.name, ETH_P_ALL))
        self._socket.setblocking(False)
        self._packets: list[bytes] = []

    def packets(self, holding: bytes = b"") -> list[bytes]:
        with contextlib.suppress(BlockingIOError):
            while True:
                packet = self._socket.recv(2048)
                protocol_at = {4: 9, 6: 6}.get(packet[0] >> 4)
                if protocol_at and packet[protocol_at] in (socket.IPPROTO_TCP, socket.IPPROTO_UDP):
                    self._packets.append(packet)
        return [packet for packet in self._packets if holding in packet]
