"""Mock gateways at the far end of a wire, which record the mappings asked of them."""

import re
import select
import socket
import struct
import threading
from collections.abc import Callable
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler
from socketserver import TCPServer

from .swarm import Lab
from .wire import Wire

NATPMP_PORT = 5351
SSDP_GROUP = "239.255.255.250"
SSDP_PORT = 1900
DEVICE = "urn:schemas-upnp-org:device:InternetGatewayDevice:1"
SERVICE = "urn:schemas-upnp-org:service:WANIPConnection:1"
DESCRIPTION = (f"<root><device><deviceType>{DEVICE}</deviceType><serviceList><service>"
               f"<serviceType>{SERVICE}</serviceType><controlURL>/control</controlURL>"
               "<SCPDURL>/service</SCPDURL></service></serviceList></device></root>")


@dataclass(frozen=True)
class Forward:
    host: str
    port: int
    description: str = ""


class Gateway:
    def __init__(self, lab: Lab, wire: Wire, metric: int = 0) -> None:
        self.table: dict[tuple[str, int], Forward] = {}  # by protocol and external port
        self.grants = 0
        self.silent = False
        self.ignored = 0  # requests, while silent
        self._lab = lab
        wire.make_default_route(metric)

    def _serve(self, source: socket.socket, answer: Callable[[], None]) -> None:
        stop, stopped = (self._lab.enter_context(end) for end in socket.socketpair())

        def run() -> None:
            while stopped not in select.select([source, stopped], [], [])[0]:
                answer()

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        self._lab.callback(thread.join)
        self._lab.callback(stop.close)


class NatPmpGateway(Gateway):
    def __init__(self, lab: Lab, wire: Wire, lease_s: int = 3600, metric: int = 0) -> None:
        super().__init__(lab, wire, metric)
        self._lease_s = lease_s
        self._socket = wire.udp_socket(NATPMP_PORT)
        self._serve(self._socket, self._answer)

    def _answer(self) -> None:
        request, sender = self._socket.recvfrom(64)
        if self.silent:
            self.ignored += 1
            return
        opcode = request[1]
        body = self._map(request, sender[0]) if opcode else socket.inet_aton("192.0.2.1")
        self._socket.sendto(struct.pack("!BBHI", 0, 128 + opcode, 0, 1) + body, sender)

    def _map(self, request: bytes, host: str) -> bytes:
        opcode, port, external_port, lease_s = struct.unpack("!xBxxHHI", request)
        protocol = {1: "UDP", 2: "TCP"}[opcode]
        if lease_s:
            self.table[protocol, external_port] = Forward(host, port)
            self.grants += 1
        else:
            self.table.pop((protocol, port), None)
        return struct.pack("!HHI", port, external_port, min(lease_s, self._lease_s))


class UpnpGateway(Gateway):
    """Like the worst real ones, it lets any host replace or delete any mapping."""

    def __init__(self, lab: Lab, wire: Wire, only_permanent: bool = False) -> None:
        super().__init__(lab, wire)
        self._only_permanent = only_permanent
        gateway = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self) -> None:
                self.reply(200, DESCRIPTION)

            def do_POST(self) -> None:
                body = self.rfile.read(int(self.headers["Content-Length"])).decode()
                action = self.headers["SOAPAction"].strip('"').partition("#")[2]
                fields = gateway._act(action, dict(re.findall(r"<New(\w+)>([^<]*)<", body)))
                inner = "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
                self.reply(500 if "errorCode" in fields else 200,
                           f"<s:Envelope><s:Body>{inner}</s:Body></s:Envelope>")

            def reply(self, status: int, body: str) -> None:
                if gateway.silent:
                    gateway.ignored += 1
                    self.rfile.read()
                    return
                self.send_response(status)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body.encode())

        with wire.far_end():
            server = lab.enter_context(TCPServer((wire.far, 0), Handler))
        self.location = f"http://{wire.far}:{server.server_address[1]}/root.xml"
        self._socket = wire.udp_socket(SSDP_PORT, SSDP_GROUP)
        self._serve(server.socket, server.handle_request)
        self._serve(self._socket, self._answer_search)

    def _answer_search(self) -> None:
        _, sender = self._socket.recvfrom(2048)
        self._socket.sendto(f"HTTP/1.1 200 OK\r\nST: {DEVICE}\r\nUSN: uuid:1::{DEVICE}\r\n"
                            f"LOCATION: {self.location}\r\n\r\n".encode(), sender)

    def _act(self, action: str, fields: dict[str, str]) -> dict[str, object]:
        key = fields["Protocol"], int(fields["ExternalPort"])
        if action == "AddPortMapping":
            if self._only_permanent and fields["LeaseDuration"] != "0":
                return {"errorCode": 725}
            self.table[key] = Forward(fields["InternalClient"], int(fields["InternalPort"]),
                                      fields["PortMappingDescription"])
            self.grants += 1
            return {}
        if key not in self.table:
            return {"errorCode": 714}
        if action == "DeletePortMapping":
            del self.table[key]
            return {}
        entry = self.table[key]
        return {"NewInternalClient": entry.host, "NewInternalPort": entry.port,
                "NewPortMappingDescription": entry.description}
