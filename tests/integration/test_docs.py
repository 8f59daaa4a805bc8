# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's commands and code. Those that need a radio, a display or minutes are only parsed."""

import re
import shlex
from pathlib import Path

import pytest
from gnuradio import oac
from gnuradio.oac import cli

from support import ROOT, commands
from support.manual import fenced

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def command_lines(page, language):
    text = "".join(fenced(page, language))
    return re.findall(r"^(?:gr_oac|scripts/run) ([^#\n]*)", text, re.M)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_code_runs_and_its_links_lead_somewhere(page):
    Path("examples").symlink_to(ROOT / "examples")
    names = {}
    for code in fenced(page, "python"):
        exec(code, names)
    for line in command_lines(page, "sh"):
        ended = commands.run(line)
        assert ended.returncode == 0, (line, ended.stderr)
    for line in command_lines(page, "console"):
        assert cli.parse(shlex.split(line)).run
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), anchor


def test_the_manual_names_every_export_command_and_example():
    manual = "".join(page.read_text() for page in PAGES)
    examples = [path.name for path in (ROOT / "examples").glob("*.*")]
    names = {*oac.__all__, *cli.COMMANDS, *examples}
    assert [name for name in names if name not in manual] == []
