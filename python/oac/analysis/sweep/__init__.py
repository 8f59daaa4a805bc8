# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps: every combination of some settings, measured, saved as it goes, and resumed."""
