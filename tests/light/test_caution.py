"""The control for how readily it corrects, and Rebalance as a way past it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import WARM, WHITE, degrees, shoot, surfaces

import ccstream
from ccstream.light.estimators import learned

PICTURE, OTHER = shoot(surfaces(0), WARM), shoot(surfaces(1) * 0.8, WARM)


@pytest.fixture
def doubtful(monkeypatch):
    """The network finds each cast as usual, but gives it only even odds."""
    predict = learned.predict
    monkeypatch.setattr(learned, "predict", lambda picture: replace(predict(picture), odds=0.0))


def play(corrector, picture, start, seconds):
    """The cast that is being removed at the end, in degrees."""
    for number in range(seconds * 5):
        corrector(picture, start + number / 5)
    return degrees(corrector.illuminant.rgb, WHITE)


@given(odds=st.floats(-30, 30), cautions=st.tuples(st.floats(0, 1), st.floats(0, 1)))
def test_more_caution_never_corrects_more(odds, cautions):
    bolder, shyer = (learned.share_to_remove(odds, caution) for caution in sorted(cautions))
    assert 0 <= shyer <= bolder <= learned.share_to_remove(odds, 0) == 1


@pytest.mark.usefixtures("doubtful")
@pytest.mark.parametrize("method", ["auto", "learned", "mixed", "two-lights"])
def test_less_caution_corrects_a_doubtful_picture(method):
    assert np.array_equal(ccstream.correct(PICTURE, method), PICTURE)
    assert degrees(ccstream.estimate(PICTURE, method, caution=0).rgb, WARM) < 5


@pytest.mark.usefixtures("doubtful")
def test_caution_takes_effect_on_the_next_frame():
    corrector = ccstream.Corrector()
    assert play(corrector, PICTURE, 0, 2) < 0.01
    corrector.set(caution=0.1)
    corrector(PICTURE, 2)
    assert degrees(corrector.illuminant.rgb, WARM) < 5


@pytest.mark.usefixtures("doubtful")
def test_a_rebalance_gives_the_best_guess_and_keeps_to_it_until_a_cut():
    corrector = ccstream.Corrector(caution=1)
    assert play(corrector, PICTURE, 0, 2) < 0.01
    corrector.rebalance()
    assert play(corrector, PICTURE, 2, 1) > 12 and play(corrector, PICTURE, 3, 30) > 12
    corrector(OTHER, 33)
    assert corrector.cut and degrees(corrector.illuminant.rgb, WHITE) < 0.01


@pytest.mark.usefixtures("doubtful")
def test_a_change_of_caution_ends_the_best_guess_and_other_changes_do_not():
    corrector = ccstream.Corrector()
    corrector.rebalance()
    corrector.set(strength=0.9, ignore=(0, 0, 0.1, 0.1))
    assert play(corrector, PICTURE, 0, 1) > 12
    corrector.set(caution=0.6)
    assert play(corrector, PICTURE, 1, 1) < 0.01


@pytest.mark.usefixtures("doubtful")
def test_the_nodes_rebalance_gives_the_best_guess_too():
    with ccstream.Harness("estimate") as harness:
        harness.push(ccstream.Frame.from_array(PICTURE))
        harness.node.params = harness.node.Params(rebalance=1)
        harness.push(ccstream.Frame.from_array(PICTURE, time=0.04))
    before, after = (frame.properties["illuminant"].rgb for frame in harness.outputs["out"])
    assert degrees(before, WHITE) < 0.01 and degrees(after, WARM) < 5
