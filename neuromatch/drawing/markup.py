"""HTML from parts. Anything that is not already `Markup` is escaped, so a user's text stays text."""

import base64
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files


class Markup(str):
    """Text that is HTML."""


def tag(name: str, *children: object, kind: str | None = None, **attributes: object) -> Markup:
    """An element whose class is `kind`. Children that are None are left out."""
    named = {"class": kind, **attributes}
    opening = "".join(f' {key}="{escape(str(value))}"' for key, value in named.items() if value is not None)
    parts = (
        child if isinstance(child, Markup) else escape(str(child)) for child in children if child is not None
    )
    return Markup(f"<{name}{opening}>{''.join(parts)}</{name}>\n")


def image(png: bytes, description: str) -> Markup:
    """A picture embedded in the page."""
    data = base64.b64encode(png).decode()
    return Markup(f'<img src="data:image/png;base64,{data}" alt="{escape(description)}">\n')


def bullets(items: Sequence[object], kind: str | None = None) -> Markup | None:
    """A list; None if there are no items."""
    return tag("ul", *(tag("li", item) for item in items), kind=kind) if items else None


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> Markup:
    """A table with a header row."""
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("table", tag("tr", *(tag("th", cell) for cell in header)), *body)


def styled(*children: object, kind: str = "") -> Markup:
    """The outermost element, with the style sheet that applies inside it only."""
    style = Markup(files(__package__).joinpath("style.css").read_text(encoding="utf-8"))
    # MathJax in a notebook would typeset a name that holds two dollar signs.
    return tag(
        "div", tag("style", style), *children, kind=f"neuromatch tex2jax_ignore mathjax_ignore {kind}".strip()
    )
