# SPDX-License-Identifier: GPL-3.0-or-later
"""Missions, and the files that hold them."""
