# SPDX-License-Identifier: GPL-3.0-or-later
"""Write a link file, a key or both. Copy them to every host, for its node's --link and --key."""

import argparse
import os

from ..files.output import check_writable
from ..link.link_file import OPTIONAL, write_link_file
from ..link.mac.keys import write_key
from . import _link_flags
from ._output import add_json_flag, print_json, printable
from ._values import whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file",
        nargs="?",
        metavar="FILE",
        help="the link file to write, which must not exist yet (default: none)",
    )
    add(
        "--new-key",
        metavar="FILE",
        help="write a new secret key to this file, which only its owner may read (default: no key)",
    )
    add(
        "--frequency",
        "--freq",
        type=float,
        metavar="HZ",
        help="the carrier frequency, which you must be allowed to use (default: left to each "
        "node's --frequency)",
    )
    add(
        "--sensors",
        type=whole,
        metavar="N",
        help="the highest id of a sensor (default: left to the UAV's --sensors)",
    )
    _link_flags.add_link_flags(parser, with_files=False)
    add_json_flag(parser)


def run(flags: argparse.Namespace) -> int:
    if flags.file is None and (flags.new_key is None or flags.given):
        raise ValueError("name the link file to write, or give only --new-key FILE")
    link = _link_flags.link_from(flags)
    for path, other in ((flags.file, None), (flags.new_key, flags.file)):
        if path is not None:
            if os.path.isfile(path):
                raise ValueError(f"{path}: exists already, and other hosts may rely on it")
            check_writable(path, inputs=[other])
    lines = []
    if flags.file is not None:
        optional = {name: getattr(flags, name) for name in OPTIONAL}
        write_link_file(flags.file, _link_flags.settings_from(flags) | optional)
        period_ms = 1e3 * link.period_s
        lines.append(f"Link:  {flags.file} ({link.timing}, a round every {period_ms:g} ms)")
    if flags.new_key is not None:
        write_key(flags.new_key)
        lines.append(f"Key:   {flags.new_key} (keep it secret)")
    if flags.json:
        print_json({"link": flags.file, "key": flags.new_key})
    else:
        print(*map(printable, lines), sep="\n")
    return 0
