"""Asks real shells what they would complete."""

import os
import pty
import select
import shlex
import subprocess

TIMEOUT_S = 60
# Each makes the tab key put every match on the line.
SETUPS = {
    "bash": (["bash", "--norc", "--noprofile", "-i"],
             "for f in {share}/bash-completion/completions/*; do . $f; done; "
             "bind '\"\\t\": insert-completions'"),
    "zsh": (["zsh", "-f", "-i"],
            "fpath=({share}/zsh/site-functions $fpath); autoload compinit; compinit -u -D; "
            "zstyle ':completion:*' completer _all_matches _complete; "
            "zstyle ':completion:*:all-matches:*' insert true"),
}


class Terminal:
    def __init__(self, command, folder):
        self._master, slave = pty.openpty()
        self._child = subprocess.Popen(
            ["setsid", "--ctty", *command], stdin=slave, stdout=slave, stderr=slave, cwd=folder,
            env={"PATH": os.environ["PATH"], "HOME": str(folder), "TERM": "vt100"})
        os.close(slave)
        self._shown = b""

    def type(self, keys):
        os.write(self._master, keys.encode())

    def read_to(self, mark):
        while mark.encode() not in self._shown:
            if not select.select([self._master], [], [], TIMEOUT_S)[0]:
                raise AssertionError(f"waited for {mark} after {self._shown!r}")
            self._shown += os.read(self._master, 65536)
        text, _, self._shown = self._shown.partition(mark.encode())
        return text.decode(errors="replace")

    def close(self):
        self._child.kill()
        self._child.wait()
        os.close(self._master)


def _by_tab_key(shell, share, folder, lines):
    command, setup = SETUPS[shell]
    terminal = Terminal(command, folder)
    try:
        # Each program gives way to a function that shows its arguments, so that none runs.
        stand_ins = "".join(f"{name}() {{ printf '<%s>' start \"$@\" end; }}; "
                            for name in {line.split()[0] for line in lines})
        terminal.type(f"{stand_ins}{setup.format(share=shlex.quote(str(share)))}; PS1=re''ady\n")
        for line in lines:
            terminal.read_to("ready")
            terminal.type(f"{line}\t\n")
            terminal.read_to("<start>")
            words = terminal.read_to("<end>")[1:-1].split("><")
            yield words[line.count(" ") - 1:]
    finally:
        terminal.close()


def _by_fish(share, folder, lines):
    script = ("set fish_complete_path $argv[1]; for line in $argv[2..]; "
              "source $argv[1]/(string split ' ' $line)[1].fish; "
              "complete -C $line | cut -f1 | string join \\t; or true; echo END; end")
    output = subprocess.run(
        ["fish", "--no-config", "-c", script, share / "fish/vendor_completions.d", *lines],
        cwd=folder, env={"PATH": os.environ["PATH"], "HOME": str(folder.parent)}, check=True,
        stdout=subprocess.PIPE, text=True, timeout=TIMEOUT_S).stdout
    return [answer.strip().split("\t") for answer in output.split("END\n")[:-1]]


def complete(shell, share, folder, lines):
    """For each line typed in `folder`, the words that the shell offers in place of its last."""
    answers = (_by_fish(share, folder, lines) if shell == "fish"
               else _by_tab_key(shell, share, folder, lines))
    return {line: {word.rstrip("=/") for word in words if word}
            for line, words in zip(lines, answers, strict=True)}
