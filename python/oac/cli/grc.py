# SPDX-License-Identifier: GPL-3.0-or-later
"""Open GNU Radio Companion with these blocks loaded, on a flowgraph or on an example."""

import os
import shutil
import sys
from pathlib import Path

from gnuradio import gr

from ..diagnosis import share_dir
from ..files.output import writing
from ..flags import Flag, Group
from ._output import warn
from ._settings import Settings

_WORKING_FOLDER = Path("oac-examples")

FLAGS = [
    Group(
        "options",
        Flag("[FILE]", "a .grc file or an example", "1_three_sensors"),
        Flag("--list", "list the examples", False),
        Flag("--compile", "only turn it into Python here, with grcc", False),
    )
]


def run(settings: Settings) -> int:
    share = share_dir()
    if not share:
        raise RuntimeError("this install has no block definitions. Run: gr_oac doctor")
    examples = sorted((share / "examples" / "oac").glob("*.grc"), key=_by_number)
    if settings.list:
        print(*examples, sep="\n")
        return 0
    display = os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")
    if not settings.compile and sys.platform == "linux" and not display:
        raise ValueError("Companion needs a display, and DISPLAY is not set")
    name = "grcc" if settings.compile else "gnuradio-companion"
    program = shutil.which(name, path=Path(gr.prefix(), "bin")) or shutil.which(name)
    if not program:
        raise ValueError(
            f"{name} is not installed. It is in gnuradio (apt) or gnuradio-grc (conda)."
        )
    flowgraph = _flowgraph(settings.file, examples, editable=not settings.compile)
    searched = [str(share / "grc" / "blocks"), os.getenv("GRC_BLOCKS_PATH")]
    os.environ["GRC_BLOCKS_PATH"] = os.pathsep.join(filter(None, searched))
    # Companion runs flowgraphs with the Python that started it, so that must be this one.
    options = ["-o", "."] if settings.compile else []
    return os.execv(sys.executable, [sys.executable, program, *options, str(flowgraph.absolute())])


def _by_number(example: Path) -> str:
    number, _, name = example.name.partition("_")
    return f"{number:>3} {name}"


def _flowgraph(name: str, examples: list[Path], *, editable: bool) -> Path:
    if Path(name).is_file():
        return Path(name)
    wanted = name.removesuffix(".grc")
    example = next((e for e in examples if wanted in (e.stem, e.stem.partition("_")[2])), None)
    if not example:
        raise ValueError(f"{name}: no such file or example. See gr_oac grc --list.")
    if not editable:
        return example
    # Companion saves beside the flowgraph, and the next install would replace the user's edits.
    copy = _WORKING_FOLDER / example.name
    with writing(copy):
        _WORKING_FOLDER.mkdir(exist_ok=True)
        for other in examples:
            if not (_WORKING_FOLDER / other.name).exists():
                shutil.copyfile(other, _WORKING_FOLDER / other.name)
    warn(f"opening {copy}. The other examples are beside it.")
    return copy
