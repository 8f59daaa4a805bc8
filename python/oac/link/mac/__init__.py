# SPDX-License-Identifier: GPL-3.0-or-later
"""Who may send, how loudly and when: polls, power, timing and keys."""
