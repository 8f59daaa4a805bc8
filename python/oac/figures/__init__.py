# SPDX-License-Identifier: GPL-3.0-or-later
"""The experiments behind each figure, and their plots."""
