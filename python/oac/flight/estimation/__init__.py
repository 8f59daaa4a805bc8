# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the UAV is, and how it responds, from its sensors' answers."""
