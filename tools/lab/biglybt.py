"""BiglyBT, which continues Vuze, on its console.

It calls public hosts whatever its settings, so it runs only in a namespace. It never exits by
itself: `Peer.await_data` tells when it has finished."""

import os
import shutil
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from .clients import Client, Job
from .process import Argument
from .torrents import bencode

JARS = [Path(f"/usr/share/java/{name}.jar")
        for name in ("biglybt-core", "biglybt-ui", "commons-cli", "bcprov")]

SETTINGS = {
    "Check Pieces on Completion": 0,
    "Enable incremental file creation": 1,
    "Plugin.DHT.dht.enabled": 0,
    "Plugin.UPnP.upnp.enable": 0,
    # Else it seeds only once a scrape has shown that someone is waiting.
    "StartStopManager_iRankType": 0,
    "StartStopManager_bIgnore0Peers": 0,
    "update.start": 0,
    "update.periodic": 0,
}
RC4_REQUIRED = {
    "network.transport.encrypted.require": 1,
    "network.transport.encrypted.min_level": "RC4",
    "network.transport.encrypted.fallback.incoming": 0,
    "network.transport.encrypted.fallback.outgoing": 0,
}

# The console ends with its input, so that is a named pipe which it holds open itself.
FEED_CONSOLE = 'exec <>"$1"; printf "%s\\n" "$2" >&0; shift 2; exec "$@"'


def _command(settings: Mapping[str, object], job: Job) -> list[Argument]:
    assert job.isolated, "BiglyBT needs a namespace"
    home = Path(job.torrent).with_name(f"biglybt-{job.host.address}")
    home.mkdir()
    job.folder.mkdir(exist_ok=True)
    (home / "biglybt.config").write_bytes(bencode({
        **settings, "Bind IP": job.host.address, "TCP.Listen.Port": job.host.port,
        "UDP.Listen.Port": job.host.port, "UDP.NonData.Listen.Port": job.host.port}))
    os.mkfifo(home / "console")
    return ["sh", "-c", FEED_CONSOLE, "sh", home / "console",
            f'add -o "{job.folder}" "{job.torrent}"',
            "java", "-cp", ":".join(map(str, JARS)), "-XX:-UsePerfData",
            "-Djava.net.preferIPv4Stack=true", f"-Duser.home={home}",
            f"-Dazureus.config.path={home}", f"-Dazureus.install.path={home}",
            "com.biglybt.ui.Main", "--ui=console"]


def _client(settings: Mapping[str, object]) -> Client:
    return Client("biglybt", partial(_command, settings),
                  lambda: shutil.which("java") and all(jar.exists() for jar in JARS),
                  needs_namespace=True, exits=False)


BIGLYBT = _client(SETTINGS)
ENCRYPTED_BIGLYBT = _client({**SETTINGS, **RC4_REQUIRED})
