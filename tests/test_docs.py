"""The manual's links lead somewhere, and its commands and programs run."""

import re
import shlex
from pathlib import Path

import pytest
from examples import write_examples

REPOSITORY = Path(__file__).parents[1]
DOCS = REPOSITORY / "docs"
PAGES = [REPOSITORY / "README.md", *sorted(DOCS.rglob("*.md"))]
TASKS = [DOCS / "tutorial.md", *sorted(DOCS.glob("guides/*.md"))]


def name(page):
    return page.relative_to(REPOSITORY).as_posix()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, *sorted(REPOSITORY.glob("notebooks/*.ipynb"))], ids=name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+\.\w+(?:#[\w-]+)?|#[\w-]+)\)", page.read_text("utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_pages_that_the_code_names_exist():
    folders = ("neuromatch", "backends", "hardware_configs", "benchmarks")
    files = [
        file
        for folder in folders
        for file in (REPOSITORY / folder).rglob("*")
        if file.suffix in (".py", ".toml")
    ]
    named = {page for file in files for page in re.findall(r"docs/[\w/-]+\.md", file.read_text("utf-8"))}
    assert named and [page for page in named if not (REPOSITORY / page).is_file()] == []


def test_the_tutorial_and_the_guides_stay_short():
    assert sum(len(page.read_text("utf-8").split()) for page in TASKS) < 5000


@pytest.mark.slow
@pytest.mark.parametrize("page", [PAGES[0], *TASKS, DOCS / "api.md"], ids=name)
def test_the_examples_run(page, cli, tmp_path):
    """`sh` and `python` blocks run in order. A `console` block needs a machine that is not here."""
    write_examples(tmp_path)
    ran, names = 0, {}
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page.read_text("utf-8"), re.S):
        if language == "python":
            exec(block, names)
            ran += 1
        elif language == "sh":
            for words in (
                shlex.split(line, comments=True) for line in block.replace("\\\n", "").splitlines()
            ):
                if words[:1] == ["neuromatch"]:
                    done = cli(*words[1:])
                    assert done.returncode == 0, (words, done.stdout, done.stderr)
                    ran += 1
    assert ran
