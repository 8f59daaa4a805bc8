# SPDX-License-Identifier: GPL-3.0-or-later
import re
import textwrap


def fenced(page, language):
    blocks = re.findall(rf"^ *```{language}\n(.*?)^ *```", page.read_text(), re.M | re.S)
    return list(map(textwrap.dedent, blocks))
