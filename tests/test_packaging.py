# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that describe the module to others agree with it."""

import re

import yaml
from gnuradio.oac import _native

from support import ROOT


def test_the_citation_and_the_conda_recipe_name_the_version_that_is_built():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    recipe = yaml.safe_load((ROOT / ".conda/recipe/recipe.yaml").read_text())
    assert citation["version"] == recipe["package"]["version"] == _native.VERSION


def test_the_manifest_has_the_fields_of_gr_modtools_template():
    head, description = re.split(r"^---$", (ROOT / "MANIFEST.md").read_text(), flags=re.M)
    fields = {"title", "brief", "tags", "author", "copyright_owner", "license"}
    assert {key for key, value in yaml.safe_load(head).items() if value} == {
        *fields,
        "gr_supported_version",
    }
    assert description.strip()
