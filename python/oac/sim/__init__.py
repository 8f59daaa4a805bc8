# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated world, and the virtual air. Nothing that runs on real hardware imports this."""
