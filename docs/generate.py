"""MkDocs hook: fill the reference pages from the code, where they carry a marker."""

from importlib import import_module
from typing import Any

import typer

from neuromatch.cli.app import app
from neuromatch.cli.help import option_groups, usage

_PUBLIC_MODULES = (
    "signals",
    "coding",
    "learning",
    "decode",
    "lookup",
    "vision",
    "sweeps",
    "report",
    "backend",
)


def on_page_markdown(markdown: str, **_: Any) -> str:
    for marker, write in ("<!-- commands -->", _commands), ("<!-- api -->", _api):
        if marker in markdown:
            markdown = markdown.replace(marker, write())
    return markdown


def _commands() -> str:
    parts = []
    for name, command in typer.main.get_command(app).commands.items():
        parts += [f"## {name}", f"`neuromatch {name} {usage(command)}`", command.help]
        parts.append(f"```sh\n{command.epilog.strip()}\n```")
        for heading, rows in option_groups(command).items():
            lines = [f"| {heading} | |", "|---|---|"]
            lines += [f"| `{spelling}` | {text.replace('|', '&#124;')} |" for spelling, text in rows]
            parts.append("\n".join(lines))
    return "\n\n".join(parts)


def _api() -> str:
    parts, seen = [], set()
    for module in ("neuromatch", *(f"neuromatch.{name}" for name in _PUBLIC_MODULES)):
        parts.append(f"## Names in `{module}`")
        imported = import_module(module)
        for name in imported.__all__:
            if id(value := getattr(imported, name)) not in seen:
                seen.add(id(value))
                parts.append(f"::: {module}.{name}")
    return "\n\n".join(parts)
