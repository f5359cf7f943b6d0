"""What the code offers its users. `python tests/public_surface.py` prints it as JSON."""

import dataclasses
import inspect
import json
from importlib import import_module

import typer

MODULES = [
    "neuromatch",
    *(
        f"neuromatch.{name}"
        for name in (
            "backend",
            "coding",
            "decode",
            "learning",
            "lookup",
            "report",
            "signals",
            "sweeps",
            "vision",
        )
    ),
    "neuromatch_backends.spinnaker.firmware",
]
OTHERS = {
    "neuromatch_backends.spinnaker.emulator": ["Emulator"],
    "neuromatch_backends.brainscales.emulator": ["Emulator"],
    "neuromatch_backends.brainscales.stand_in": ["run_script"],
}


def parameters(function):
    """Each parameter by name, with "=" behind if it has a default and "*" in front if keyword-only."""
    marks = {inspect.Parameter.KEYWORD_ONLY: "*", inspect.Parameter.VAR_POSITIONAL: "..."}
    marks[inspect.Parameter.VAR_KEYWORD] = "**"
    return [
        f"{marks.get(each.kind, '')}{each.name}{'' if each.default is each.empty else '='}"
        for each in inspect.signature(function).parameters.values()
    ]


def members(cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("neuromatch")]
    names = {name for base in own for name in vars(base) if name == "__init__" or not name.startswith("_")}
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    for name in sorted(names.union(fields)):
        if not name.startswith("set_") or not name.endswith("_request"):  # scikit-learn adds those
            value = getattr(cls, name, None)
            yield name, parameters(value) if inspect.isfunction(value) or inspect.ismethod(value) else None


def names():
    found = {}
    for module in [*MODULES, *OTHERS]:
        imported = import_module(module)
        for name in OTHERS.get(module) or imported.__all__:
            value = getattr(imported, name)
            found[f"{module}.{name}"] = parameters(value) if inspect.isfunction(value) else None
            if inspect.isclass(value):
                found |= {f"{module}.{name}.{member}": taken for member, taken in members(value)}
    return found


def flags():
    commands = typer.main.get_command(import_module("neuromatch.cli.app").app).commands
    return {
        name: sorted(
            flag for each in command.params for flag in each.opts + each.secondary_opts if "-" in flag
        )
        for name, command in commands.items()
    }


if __name__ == "__main__":
    print(json.dumps({"names": names(), "flags": flags()}))
