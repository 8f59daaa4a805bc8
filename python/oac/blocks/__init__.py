# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio blocks, one to a file. Names that begin with an underscore serve them all."""
