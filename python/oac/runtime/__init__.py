# SPDX-License-Identifier: GPL-3.0-or-later
"""What works around GNU Radio's scheduler: lifetimes, last messages, pacing and watchdogs."""
