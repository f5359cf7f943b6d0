"""The choices of one deployment, besides its signals, dictionary and hardware."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ..base.plugins import backend_options
from ..errors import InputError


@dataclass(frozen=True)
class Settings:
    """`neuromatch.deploy` describes them. A backend's own options read as attributes too.

    Attributes:
        options: the backends' options that differ from their defaults.
    """

    amplitude: str = "latency"
    seed: int = 0
    options: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.amplitude not in ("latency", "rank"):
            raise InputError(f"unknown amplitude {self.amplitude!r}. Use latency or rank.")
        if not isinstance(self.seed, int | np.integer) or self.seed < 0:
            raise InputError(f"the seed must be a whole number of at least 0, not {self.seed!r}.")
        object.__setattr__(self, "seed", int(self.seed))

    @classmethod
    def of(cls, **given: Any) -> "Settings":
        """Check keywords, whether they are the core's or a backend's."""
        own = {each.name: given.pop(each.name) for each in fields(cls)[:-1] if each.name in given}
        declared, options = backend_options(), {}
        for name, value in given.items():
            if name not in declared:
                raise InputError(f"there is no option {name!r}. help(neuromatch.deploy) lists them.")
            option = declared[name][1]
            if value is not option.default and (checked := option.check(value)) != option.default:
                options[name] = checked
        return cls(**own, options=options)

    def updated(self, **changes: Any) -> "Settings":
        """A checked copy with some keywords replaced."""
        return self.of(**self.to_json() | changes)

    def to_json(self) -> dict[str, Any]:
        """The keywords of `of` that give these settings."""
        return {each.name: getattr(self, each.name) for each in fields(self)[:-1]} | self.options

    def __getattr__(self, name: str) -> Any:
        if name not in backend_options():
            raise AttributeError(name)
        return self.options.get(name, backend_options()[name][1].default)
