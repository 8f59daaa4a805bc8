# SPDX-License-Identifier: GPL-3.0-or-later
"""A vote without a beacon: every voter keeps sending, and the listener averages a spectrum."""
