"""Each tutorial, followed as a reader would: its files are saved, and its commands print what it shows."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

TUTORIALS = Path(__file__).parent.parent / "docs" / "tutorials"
# What a tutorial quotes from the report that it makes.
QUOTED = {
    "first-goal": ["517,828", "74%", "30%"],
    "from-admb": [],
    "kuskokwim-update": ["65,000 to 120,000", "73,065 to 154,231", "29%", "17%", "115,000 to 170,000"],
}


def steps(text):
    for block in re.findall(r"^```console\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            typed, *shown = step.splitlines()
            yield shlex.split(typed), shown


def is_excerpt(shown, printed):
    """A line of three points stands for any lines, and the excerpt may end early."""
    pattern = "".join(r"(.*\n)*" if line == "..." else re.escape(line.rstrip()) + r" *\n" for line in shown)
    return re.match(pattern, printed)


@pytest.mark.parametrize("page", sorted(TUTORIALS.glob("*.md")), ids=lambda page: page.stem)
def test_tutorial(page, command, read_report, monkeypatch):
    monkeypatch.setattr(
        "admbpy.report.page.Section.figure", lambda *_, **__: None
    )  # slow, and tested elsewhere
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    text = page.read_text(encoding="utf-8")
    for name, content in re.findall(r"ave this as `(.*?)`:\n\n```\w*\n(.*?)```", text, re.DOTALL):
        Path(name).write_text(content)
    for name in re.findall(r"\]\((\w+\.csv)\)", text):
        shutil.copy(TUTORIALS / name, name)

    for (program, *arguments), shown in steps(text):
        if program == "cd":
            os.chdir(*arguments)
            continue
        if program == "cat":
            printed = Path(*arguments).read_text()
        elif program == "admbpy":
            outcome = command(*arguments)
            assert (outcome.code, outcome.err) == (0, ""), arguments
            printed = outcome.out
        else:
            assert program == "Rscript"
            if not shutil.which(program):
                continue
            printed = subprocess.check_output([program, *arguments], text=True)
        assert is_excerpt(shown, printed), printed

    (report,) = map(read_report, Path().glob("*.html"))
    assert [words for words in QUOTED[page.stem] if words not in text or words not in report.text] == []
