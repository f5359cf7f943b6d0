"""The help of a command: its options in groups, and examples. The manual is made from the same rows."""

from typing import Any

from typer.core import TyperCommand

_WIDEST_NAME = 30


def option_groups(command: Any) -> dict[str, list[tuple[str, str]]]:
    """For each heading, the spelling and the help of its options."""
    groups: dict[str, list[tuple[str, str]]] = {}
    for parameter in command.params:
        if parameter.hidden:
            continue
        if parameter.param_type_name == "argument":
            heading, spelling = "Arguments", _value_name(parameter)
        else:
            heading = parameter.rich_help_panel or "Options"
            spelling = " / ".join(filter(None, map(", ".join, (parameter.opts, parameter.secondary_opts))))
            spelling += "" if parameter.is_flag else f" {_value_name(parameter)}"
        groups.setdefault(heading, []).append((spelling, parameter.help or ""))
    return groups


def usage(command: Any) -> str:
    """What follows the command's name."""
    arguments = (each for each in command.params if each.param_type_name == "argument")
    names = [(_value_name(each) + "..." * (each.nargs != 1), each.required) for each in arguments]
    return " ".join([*(name if required else f"[{name}]" for name, required in names), "[OPTIONS]"])


def _value_name(parameter: Any) -> str:
    return str(parameter.metavar or parameter.name.upper()).strip("[]")


class Command(TyperCommand):
    """Prints plain help, without the types that Typer would list. Its `epilog` holds the examples."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.write_usage(ctx.command_path, usage(self))
        formatter.write_paragraph()
        formatter.write_text(self.help or "")
        if self.epilog:
            with formatter.section("Examples"):
                formatter.write("".join(f"  {line}\n" for line in self.epilog.strip().splitlines()))
        for heading, rows in option_groups(self).items():
            with formatter.section(heading):
                formatter.write_dl(rows, col_max=_WIDEST_NAME)
