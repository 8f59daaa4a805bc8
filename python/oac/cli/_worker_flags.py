# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that say where errors are counted."""

import argparse

from ._values import whole


def add_worker_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workers",
        type=whole,
        metavar="N",
        help="the number of threads (default: one for each core)",
    )
    parser.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="count errors on this Dask cluster (default: on this computer's threads)",
    )
