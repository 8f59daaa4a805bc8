# SPDX-License-Identifier: GPL-3.0-or-later
"""The laws that turn feedback into a velocity."""
