# SPDX-License-Identifier: GPL-3.0-or-later
"""The largest inputs that are accepted. Anything past them is refused before work starts."""

MAX_M = 12
MAX_SENSORS = 10_000
MAX_ANTENNAS = 16
MAX_VOTES = 2**22
# GNU Radio rounds a buffer up to a common multiple of the item size and the page size.
MAX_VOTES_IN_BLOCKS = 16_384
MAX_REPEATS = 1024
MAX_SUBCARRIERS = 16_384
MAX_FFT_LEN = 65_536
MAX_WAYPOINTS = 100_000
MAX_READINGS = 1_000_000
MAX_DISTANCE_M = 1e6
MAX_FILE_BYTES = 64 * 2**20
# Blank lines count. A spreadsheet may save all its 2^20 rows, and some tools double line ends.
MAX_LINES = 2**22
MAX_PATHS = 256
# Subcarriers times symbols of a round that has to be in memory whole: 512 MiB.
MAX_GRID_SIZE = 2**26
# The same for a round's samples, at all antennas together. A flowgraph holds about five copies.
MAX_ROUND_SAMPLES = 2**26
MAX_POINTS = 100_000  # of a sweep
