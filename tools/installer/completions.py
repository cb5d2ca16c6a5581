"""Writes a program's completions for bash, zsh and fish."""

import re
from dataclasses import dataclass
from shlex import quote

from .help_text import Command, Option, Program


@dataclass(frozen=True)
class Values:
    """What each shell offers for a value."""
    bash: str  # options of compgen
    zsh: str  # an action of _arguments
    fish: str  # candidates


FILES = Values("-f", "_files", "")
NOTHING = Values("", " ", "")
BY_PLACEHOLDER = {
    "FILE": FILES, "PATH": FILES, "LIST": FILES,
    "DIR": Values("-d", "_files -/", "(__fish_complete_directories)"),
    "SOURCE": Values("-o plusdirs -f -X '!*.torrent'", '_files -g "*.torrent(-.)"',
                     "(__fish_complete_suffix .torrent | "
                     r'string match -er "(\.torrent|/)(\t|\z)")'),
}


def values(placeholder: str) -> Values:
    if "|" not in placeholder:
        return BY_PLACEHOLDER.get(placeholder, NOTHING)
    words = placeholder.replace("|", " ")
    return Values(f"-W '{words}'", f"({words})", words)


def bare_values(command: Command) -> Values:
    """A SOURCE may come without its -t."""
    return next((values(option.placeholder) for option in command.options
                 if not option.name or option.placeholder == "SOURCE"), NOTHING)


def named(command: Command) -> list[Option]:
    return [option for option in command.options if option.name]


def brief(text: str) -> str:
    """Its first clause, as a menu has little room."""
    return re.split(r"; | \((?:default|at first)|\. |\.$", text)[0]


def command_names(program: Program) -> str:
    return " ".join(command.name for command in program.commands)


def cases(program: Program) -> list[tuple[str, Command]]:
    """Each command under a shell's pattern for it, the default one last."""
    first, *others = program.commands
    return [*((command.name, command) for command in others), ("*", first)]


def bash_case(pattern: str, command: Command) -> str:
    spellings = " ".join(f"--{option.name}" for option in named(command))
    return "\n".join([
        f"    {pattern})",
        f"        options='{spellings}'",
        "        case $before in",
        *(f"        {'|'.join(option.spellings)}) offer=({values(option.placeholder).bash}) ;;"
          for option in named(command) if option.placeholder),
        f"        *) offer=({bare_values(command).bash}) is_value= ;;",
        "        esac ;;"])


def bash(program: Program) -> str:
    function = "_" + program.name.replace("-", "_")
    arms = "\n".join(bash_case(*case) for case in cases(program))
    return f"""\
# Made from `{program.name} --help`.
{function}() {{
    local word=$2 before=$3 is_value=yes options offer
    # bash makes three words of --name=value.
    [[ $before == = ]] && before=${{COMP_WORDS[COMP_CWORD - 2]}}
    case ${{COMP_WORDS[1]}} in
{arms}
    esac
    [[ ! $is_value && $word == -* ]] && offer=(-W "$options")
    mapfile -t COMPREPLY < <(
        ((COMP_CWORD == 1)) && compgen -W '{command_names(program)}' -- "$word"
        ((${{#offer[@]}})) && compgen "${{offer[@]}}" -- "$word")
    [[ ${{offer[0]-}} == -W ]] || compopt -o filenames 2>/dev/null
}}
complete -F {function} {program.name}
"""


def zsh_specifications(option: Option) -> list[str]:
    """The * lets an option come again, as every one may."""
    words = re.sub(r"([][\\:])", r"\\\1", brief(option.help))
    if not option.placeholder:
        return [f"*{spelling}[{words}]" for spelling in option.spellings]
    value = option.placeholder.replace(":", r"\:") + ":" + values(option.placeholder).zsh
    return [f"*{spelling}{'=' if spelling.startswith('--') else '+'}[{words}]:{value}"
            for spelling in option.spellings]


def zsh_case(pattern: str, command: Command) -> str:
    specifications = [each for option in named(command) for each in zsh_specifications(option)]
    if bare_values(command) != NOTHING:
        specifications.append(f"*:file:{bare_values(command).zsh}")
    return " \\\n    ".join([f"{pattern}) _arguments -s -S", *map(quote, specifications)]) + " ;;"


def zsh(program: Program) -> str:
    lines = [f"#compdef {program.name}", f"# Made from `{program.name} --help`.",
             "local subject=$words[2] found=$compstate[nmatches]"]
    if len(program.commands) > 1:
        lines += ["local -a subjects=(",
                  *("    " + quote(f"{c.name}:{brief(c.summary)}") for c in program.commands), ")",
                  "if ((CURRENT == 2)); then",
                  "    subject=",
                  "    _describe -t commands command subjects",
                  f"elif [[ $subject == ({command_names(program).replace(' ', '|')}) ]]; then",
                  "    shift words && ((CURRENT--))",
                  "fi"]
    return "\n".join([*lines, "case $subject in", *(zsh_case(*case) for case in cases(program)),
                      "esac", "((compstate[nmatches] > found))", ""])


def fish_lines(start: str, command: Command) -> list[str]:
    def offer(offered: Values) -> str:
        return f" -a {quote(offered.fish)}" if offered.fish else " -F" * (offered == FILES)

    lines = [start + offer(bare_values(command))] * (bare_values(command) != NOTHING)
    for option in named(command):
        offered = values(option.placeholder)
        value = (" -r" if offered == FILES else " -x") + offer(offered)
        lines.append(f"{start}{f' -s {option.letter}' * bool(option.letter)} -l {option.name}"
                     f"{value * bool(option.placeholder)} -d {quote(brief(option.help))}")
    return lines


def fish(program: Program) -> str:
    start = f"complete -c {program.name}"
    lines = [f"# Made from `{program.name} --help`.", f"{start} -f"]
    if len(program.commands) == 1:
        return "\n".join([*lines, *fish_lines(start, program.commands[0]), ""])
    test = f"__{program.name}_runs"
    lines += [f"function {test}",
              "    set -l words (commandline -opc)",
              f'    contains -- "$words[2]" {command_names(program)}',
              f"    or set words[2] {program.commands[0].name}",
              "    test $words[2] = $argv[1]",
              "end"]
    for command in program.commands:
        lines.append(f"{start} -n 'test (count (commandline -opc)) = 1' -a {command.name} "
                     f"-d {quote(brief(command.summary))}")
        lines += fish_lines(f"{start} -n '{test} {command.name}'", command)
    return "\n".join([*lines, ""])
