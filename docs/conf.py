# SPDX-License-Identifier: GPL-3.0-or-later
"""Sphinx's settings, for scripts/docs. The site's root is the README, and its menu the table there.

The pages stay plain Markdown, so that they read as well in the repository.
"""

import re
import shutil
import subprocess
from pathlib import Path
from typing import Any

from gnuradio.oac import _native, cli
from gnuradio.oac.cli._parser import parser_of

ROOT = Path(__file__).resolve().parents[1]

project, release, copyright = "gr-oac", _native.VERSION, "The gr-oac authors"
extensions = ["breathe", "myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**.md", "docs/**.rst"]
exclude_patterns = [".*", "build"]
html_theme, html_title = "furo", f"gr-oac {release}"
myst_heading_anchors = 4
default_role = "code"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_attr_annotations = False
napoleon_custom_sections = [("Settings", "params_style")]
breathe_default_project = "oac"
breathe_projects = {"oac": str(ROOT / "build" / "doxygen" / "xml")}


def run_doxygen(_: Any) -> None:
    output = ROOT / "build" / "doxygen"
    shutil.rmtree(output, ignore_errors=True)
    output.mkdir(parents=True)
    subprocess.run(["doxygen", "docs/Doxyfile"], cwd=ROOT, check=True)


def complete_page(_: Any, name: str, source: list[str]) -> None:
    # A site can offer a file of the repository for download, but not a folder.
    source[0] = source[0].replace("[examples/](../examples)", "`examples/`")
    if name == "README":
        pages = re.findall(r"^\| \[.*?\]\((.*?)\)", source[0].partition("## Manual")[2], re.M)
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", *pages, "```", ""])
    elif name == "docs/api/index":
        source[0] += "\n```{toctree}\n:hidden:\npython\ncpp\ncommands\n```\n"
    elif name == "docs/api/commands":
        for command in cli.COMMANDS:
            source[0] += f"\n## {command}\n\n```text\n{parser_of(command).format_help()}```\n"


def mark_up(*arguments: Any) -> None:
    """Docstrings are written for help(). Here a block's ports become a list, and |r| stays text."""
    lines, in_port = arguments[-1], False
    for index, line in enumerate(lines):
        if re.match(r"(In|Out)[:,] ", line):
            line, in_port = f"-   {line}", True
        elif in_port and line and not line.startswith(" "):
            line = f"    {line}"
        in_port = in_port and bool(line)
        lines[index] = re.sub(r"(`[^`]*`)|\|", lambda found: found[1] or r"\|", line)


def add_index(app: Any, error: Exception | None) -> None:
    if not error:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app: Any) -> None:
    app.connect("builder-inited", run_doxygen)
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-docstring", mark_up, priority=400)  # before Napoleon
    app.connect("build-finished", add_index)
