# SPDX-License-Identifier: GPL-3.0-or-later
"""The built-in schemes by name."""

import subprocess
import sys

import pytest
from gnuradio import oac
from gnuradio.oac.waveform.catalogue import SCHEMES, comparable_scheme

A_FIFTH_SCHEME = """
from gnuradio.oac.waveform.baselines import GoldenbaumScheme

class Fifth(GoldenbaumScheme, key="fifth", size=lambda m: 2 * m):
    pass

from gnuradio.oac.analysis.settings import UplinkSettings

assert UplinkSettings(scheme="fifth", m=4, repeats=2).make_scheme() == Fifth(4, 8, repeats=2)
"""


def test_each_name_gives_its_own_class_at_the_papers_size():
    assert [comparable_scheme(name, 3, 6) for name in SCHEMES] == [
        oac.ComplementaryScheme(3, 6),
        oac.GoldenbaumScheme(3, 11),
        oac.FskScheme(3, 5),
        oac.CoherentScheme(3, 11),
    ]


def test_a_fifth_scheme_is_found_by_its_class_line_alone():
    subprocess.run([sys.executable, "-c", A_FIFTH_SCHEME], check=True)


def test_an_option_that_a_scheme_lacks_is_refused_unless_it_is_the_default():
    assert comparable_scheme("fsk", 3, 6, detector="energy") == oac.FskScheme()
    with pytest.raises(ValueError, match="detector magnitude is only for the complementary"):
        comparable_scheme("fsk", 3, 6, detector="magnitude")
