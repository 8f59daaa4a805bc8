# SPDX-License-Identifier: GPL-3.0-or-later
"""Delimited tables, and the votes and readings in them."""
