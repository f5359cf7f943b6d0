"""sPyNNaker's configuration files: the user's own, and the one that we give the child process."""

import configparser
import re
from pathlib import Path

from neuromatch.errors import InputError

Sections = dict[str, dict[str, str]]

VIRTUAL_BOARD: Sections = {"Machine": {"virtualboard": "True", "version": "5", "width": "8", "height": "8"}}

_NAME = "spynnaker.cfg"
# In sPyNNaker's order of preference.
_BOARD_KEYS = ("machinename", "spallocserver", "remotespinnakerurl")
_TRUE = ("y", "yes", "t", "true", "on", "1")


def user_configuration() -> Sections:
    """What sPyNNaker would read here, without its defaults. Keys are in lower case, without underscores."""
    import appdirs

    folders = (appdirs.site_config_dir(), appdirs.user_config_dir(), Path.home())
    personal = [path for folder in folders if _exists(path := Path(folder) / f".{_NAME}")]
    if len(personal) > 1:
        raise InputError(f"sPyNNaker takes one of {personal[0]} and {personal[1]}, not both. Remove one.")
    sections: Sections = {}
    for path in [*personal, *filter(_exists, [Path(_NAME)])]:
        sections = merged(sections, _read(path))
        if (further := sections.get("Machine", {}).pop("machinespecfile", "None")).lower() != "none":
            sections = merged(sections, _read(Path(further)))
    return sections


def board_address(sections: Sections) -> str | None:
    """The machine or server that a configuration names, without any password; None if it names none."""
    machine = sections.get("Machine", {})
    if machine.get("virtualboard", "").lower() in _TRUE:
        return None
    named = (machine[key] for key in _BOARD_KEYS if machine.get(key, "").lower() not in ("", "none"))
    return next(map(without_passwords, named), None)


def without_passwords(text: str) -> str:
    """`text` with the user and password taken out of each URL."""
    return re.sub(r"(?<=://)\S*@", "", text)


def merged(base: Sections, changes: Sections) -> Sections:
    """`base` with the keys of `changes` replaced."""
    return {name: base.get(name, {}) | changes.get(name, {}) for name in base | changes}


def write_configuration(home: Path, sections: Sections) -> None:
    """Make `sections` the configuration of a process whose home is `home`.

    sPyNNaker's reports go there too, unless `sections` names a folder to keep them in.
    """
    named = sections.get("Reports", {}).get("defaultreportfilepath", "DEFAULT")
    reports = home if named == "DEFAULT" else Path(named).absolute()
    quiet = {"Reports": {"defaultreportfilepath": str(reports)}, "Logging": {"default": "warning"}}
    parser = configparser.RawConfigParser()
    parser.read_dict(merged(sections, quiet))
    with (home / f".{_NAME}").open("w") as file:
        parser.write(file)


def _exists(path: Path) -> bool:
    try:
        return path.is_file()
    except PermissionError:
        return False


def _read(path: Path) -> Sections:
    parser = configparser.RawConfigParser()
    try:
        parser.read_string(path.read_text(encoding="utf-8-sig"))
    except (OSError, UnicodeDecodeError, configparser.Error) as error:
        # The parser's own message quotes the line, which may hold a password.
        cause = error.strerror if isinstance(error, OSError) else "it is not an INI file in UTF-8"
        raise InputError(
            f"cannot read the sPyNNaker configuration {path}: {cause}. Correct it, or use --engine emulator."
        ) from None
    return {
        name: {key.replace("_", ""): value for key, value in parser.items(name)} for name in parser.sections()
    }
