# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks wired into whole flowgraphs, and the means to run one to its end."""
