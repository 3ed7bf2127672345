from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ccstream.media.timeline import Timeline

STEP = Fraction(1, 25)


def placed(steps):
    timeline = Timeline()
    return [timeline.place(None if n is None else n * STEP, STEP) / STEP for n in steps]


@given(st.lists(st.none() | st.integers(-50, 200)))
def test_any_timestamps_come_out_rising(steps):
    assert all(np.diff(placed(steps)) > 0)


@given(st.sets(st.integers(-50, 10**6)))
def test_good_timestamps_are_untouched(steps):
    assert placed(sorted(steps)) == sorted(steps)


def test_a_reset_clock_carries_on():
    assert placed([100, 101, 0, 1, 3]) == [100, 101, 102, 103, 105]


def test_a_stuck_clock_falls_back_on_the_frame_rate():
    assert list(np.diff(placed([0] * 10))[2:]) == [1] * 7
