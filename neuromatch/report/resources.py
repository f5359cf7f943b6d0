"""Cards for the sections of report.json, whichever backend wrote them."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from ..base.labels import figure_of, label_of
from ..drawing.markup import Markup, tag

_MOST_ROWS = 30
_LONGEST_CELL = 28


def cards(sections: Mapping[str, Any]) -> Markup:
    """One card for each mapping, at any depth, and a last one for the loose values."""
    ordered = dict(sorted(sections.items(), key=lambda item: item[0] != "resources"))
    loose, *groups = _groups("run", ordered)
    return tag("div", *(_card(name, group) for name, group in (*groups, loose) if group), kind="cards")


def _groups(name: str, section: Mapping[Any, Any]) -> Iterator[tuple[str, Mapping[str, Any]]]:
    yield name, {key: value for key, value in section.items() if not isinstance(value, Mapping)}
    for key, value in section.items():
        if isinstance(value, Mapping):
            yield from _groups(str(key), value)


def _card(name: str, section: Mapping[str, Any]) -> Markup:
    rows = list(islice(_rows(section, ""), _MOST_ROWS + 1))
    if len(rows) > _MOST_ROWS:
        rows[-1] = tag("tr", tag("td", "The rest is in report.json.", colspan=2))
    title = label_of(name)
    return tag("div", tag("h3", title[:1].upper() + title[1:]), tag("table", *rows), kind="card")


def _rows(section: Mapping[Any, Any], prefix: str) -> Iterator[Markup]:
    for key, value in section.items():
        label = prefix + label_of(str(key))
        if isinstance(value, list | tuple) and any(isinstance(item, Mapping) for item in value):
            value = dict(enumerate(value))
        if isinstance(value, Mapping):
            yield from _rows(value, f"{label}: ")
        elif len(text := figure_of(value)) > _LONGEST_CELL:
            yield tag("tr", tag("td", f"{label}: {text}", colspan=2))
        elif value is not None:
            yield tag("tr", tag("td", label), tag("td", text))
