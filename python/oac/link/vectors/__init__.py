# SPDX-License-Identifier: GPL-3.0-or-later
"""Queries about long vectors, and broadcasts, as a client of the link. See docs/learning.md."""
