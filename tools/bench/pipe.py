"""The bare pipe of tools/pipe as a contestant."""

from lab.process import Argument, require_program
from lab.swarm import Lab
from lab.torrents import Torrent, compare

from .measure import Contestant, Sample, time_command, touch_pages

PIPE = "bare-pipe"


def bare_pipe(lab: Lab, torrent: Torrent, label: str, *variables: str) -> Contestant:
    """Measures the receiver, which has `variables` in its environment."""
    require_program(PIPE)
    source = torrent.source / torrent.name
    hashes = lab.new_path("hashes")
    hashes.write_bytes(torrent.hashes)

    def run() -> Sample:
        host, output, scratch = lab.new_host(), lab.new_path("piped"), lab.new_path("scratch")
        terms: list[Argument] = [host.address, host.port, torrent.piece_length, hashes]
        sender = lab.start(PIPE, "send", *terms, source)
        sender.wait_until(host.listening, "the pipe's sender to listen")
        touch_pages(scratch, torrent.size)
        sample = time_command(lab, torrent, "env", *variables, PIPE, "receive", *terms, output)
        sender.succeed()
        compare(source, output)
        output.unlink()
        scratch.unlink()
        return sample

    return Contestant(label, torrent.size, run, "limit")
