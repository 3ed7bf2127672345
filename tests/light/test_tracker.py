import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import COOL, WARM, WHITE, degrees, shoot, surfaces, track

import ccstream
from ccstream.light import lookahead, meter
from ccstream.light.methods import CALIBRATED, ESTIMATORS

ROOM, OTHER = surfaces(0), surfaces(1)
BLACK = np.zeros((96, 160, 3), np.uint8)


def take(scene, light, frames):
    return [shoot(scene, light, seed) for seed in range(frames)]


def faded(picture, shares, towards=0):
    return [np.rint(picture * s + towards * (1 - s)).astype(np.uint8) for s in shares]


def steps(lights):
    return degrees(lights[1:], lights[:-1])


@pytest.mark.parametrize("method", ESTIMATORS)
def test_every_method_is_steady_and_follows_a_lamp_at_once(method):
    lights, cuts = track(take(ROOM, WHITE, 40) + take(ROOM, WARM, 20), method=method)
    assert steps(lights)[15:39].max() < 0.05 and not cuts
    assert degrees(lights[40:], lights[39] * WARM).max() < 1.5


@pytest.mark.parametrize("method", CALIBRATED)
def test_the_papers_estimators_are_tracked_too(method):
    pictures = take(ROOM, WHITE, 40) + take(ROOM, WARM, 5)
    lights, cuts = track(pictures, method=method, basis="identity")  # in which this lamp is gains
    assert steps(lights)[15:39].max() < 0.05 and not cuts
    assert degrees(lights[40:], lights[39] * WARM).max() < 1.5


@pytest.mark.parametrize("rate", [5, 25, 120])
def test_an_object_passing_through_is_ignored_but_a_new_scene_is_learned(rate):
    scene, pictures = ROOM.copy(), [shoot(ROOM, WARM)] * rate
    for number in range(20 * rate):
        scene[:, : min(int(160 * number / rate), 64)] = (0.03, 0.1, 0.7)
        pictures.append(shoot(scene, WARM) if number < rate else pictures[-1])
    lights, cuts = track(pictures, rate)
    assert degrees(lights[: 4 * rate], WARM).max() < 0.3 and not cuts
    assert degrees(lights[-1], ccstream.estimate(pictures[-1], "grey-world").rgb) < 1
    assert degrees(lights[8 * rate], WARM) == pytest.approx(9.5, abs=1)  # the same at every rate


def test_a_card_that_appears_at_once_is_no_cut():
    carded = ROOM.copy()
    carded[:, :64] = (0.03, 0.1, 0.7)
    lights, cuts = track(take(ROOM, WARM, 25) + take(carded, WARM, 50))
    assert degrees(lights, WARM).max() < 0.3 and not cuts


def test_a_cut_restarts_at_once():
    lights, cuts = track(take(ROOM, WARM, 30) + take(OTHER * 0.8, COOL, 30))
    assert cuts == [30] and degrees(lights[30:], COOL).max() < 0.3


def test_with_lookahead_a_cut_to_a_brighter_shot_is_right_from_its_first_frame():
    pictures = take(ROOM * 0.3, WARM, 30) + take(OTHER, COOL, 30)
    assert 30 < track(pictures)[1][0] <= 35  # live, it might be a flash
    lights, cuts = track(pictures, lookahead=0.5)
    assert cuts == [30] and degrees(lights[:30], WARM).max() < 0.5
    assert degrees(lights[30:], COOL).max() < 0.3


@pytest.mark.parametrize("method", ["auto", "grey-pixel"])
def test_with_lookahead_a_shot_does_not_settle_in_view(method):
    lights, _ = track([BLACK] * 3 + take(ROOM, WARM, 30), method=method, lookahead=0.5)
    assert degrees(lights[3:], lights[15]).max() < 0.1


LIT = shoot(ROOM * 0.6, WARM)
FADE = np.linspace(1, 0, 25)
INTERRUPTIONS = {
    "black frames": [BLACK] * 40,
    "a fade to black": faded(LIT, FADE) + faded(LIT, FADE[::-1]),
    "a fade to white": faded(LIT, FADE, 255) + faded(LIT, FADE[::-1], 255),
    "a flash": [shoot(ROOM * 0.6, WARM + 2 * COOL)] * 2,
    "a white-out": [BLACK + 255] * 3,
    "a blue slide": [BLACK + np.uint8((40, 70, 190))] * 400,
    "a beige wall": [BLACK + np.uint8((170, 160, 140))] * 400,
    "a green screen": [shoot(surfaces(2).mean(-1, keepdims=True), (0.1, 1, 0.15))] * 400,
}


@pytest.mark.parametrize("name", INTERRUPTIONS)
@pytest.mark.parametrize("seconds", [0, 0.5])
def test_it_holds_through(name, seconds):
    lights, cuts = track([LIT] * 25 + INTERRUPTIONS[name] + [LIT] * 25, lookahead=seconds)
    assert degrees(lights, WARM).max() < 1 and not cuts


def test_a_fade_into_another_shot_is_one_cut():
    other = shoot(OTHER, COOL)
    fades = faded(LIT, FADE[::3]) + faded(other, FADE[::-3])
    lights, cuts = track([LIT] * 25 + fades + [other] * 25, lookahead=0.5)
    assert len(cuts) == 1 and 33 <= cuts[0] <= 37
    assert degrees(lights[cuts[0] :], COOL).max() < 0.5


def test_a_clip_that_fades_in_is_judged_when_it_is_bright():
    lights, cuts = track(faded(LIT, FADE[::-1]) + [LIT] * 25)
    assert degrees(lights[25:], WARM).max() < 0.5 and not cuts


@pytest.mark.parametrize("pixels_a_frame", [1, 4, 16])
def test_a_pan_is_neither_a_cut_nor_a_change_of_light(pixels_a_frame):
    wide = shoot(surfaces(3, width=1920), WARM)
    lights, cuts = track([wide[:, x : x + 160] for x in np.arange(100) * pixels_a_frame])
    assert degrees(lights, WARM).max() < 1.5 and steps(lights)[12:].max() < 0.1 and not cuts


def test_a_whip_pan_from_rest_is_no_cut():
    wide = shoot(surfaces(3, width=480), WARM)
    assert not track([wide[:, x : x + 160] for x in [0] * 20 + list(range(0, 320, 30))])[1]


def test_a_lamp_is_followed_during_a_pan():
    wide = surfaces(3, width=480)
    pictures = [shoot(wide[:, x : x + 160], WARM if x < 100 else COOL) for x in range(0, 200, 2)]
    assert degrees(track(pictures)[0][52:], COOL).max() < 2


def test_dusk_is_followed_smoothly():
    shares = np.linspace(0, 1, 600)[:, None]
    dusk = WARM ** (1 - shares) * COOL**shares * (1 - 0.7 * shares)
    lights, cuts = track([shoot(ROOM, light, n) for n, light in enumerate(dusk)], rate=10)
    rounding = 0.04  # degrees: the most that the tracker's three decimals add to a step
    assert degrees(lights, dusk).max() < 1.2 and steps(lights).max() < 0.3 + rounding and not cuts


def test_still_frames_are_tracked_less_often_but_a_change_is_seen_at_once(monkeypatch):
    made, make = [], meter.make_thumbnail
    monkeypatch.setattr(meter, "make_thumbnail", lambda frame: made.append(1) or make(frame))
    for change_at in (60, 61, 62):
        lamps = [WARM] * change_at + [WARM * (1, 1, 1.15)] * 10
        made.clear()
        lights, _ = track([shoot(ROOM, light, n) for n, light in enumerate(lamps)])
        assert len(made) < 0.6 * len(lamps) and steps(lights).argmax() == change_at - 1


def test_a_cameras_hunting_is_cancelled():
    hunting = WARM * np.exp(0.12 * np.sin(np.arange(200) / 8)[:, None] * (1, 0, -1))
    lights, cuts = track([shoot(ROOM, light, n) for n, light in enumerate(hunting)])
    assert degrees(hunting, WARM).max() > 4 and not cuts
    assert degrees(lights, hunting).mean() < 0.7


def test_lock_holds_through_everything_until_a_rebalance():
    corrector = ccstream.Corrector("grey-world")
    seconds = iter(np.arange(1000) / 25)

    def lights(pictures):
        return np.array(
            [(corrector(p, next(seconds)), corrector.illuminant.rgb)[1] for p in pictures]
        )

    before = lights(take(ROOM, WARM, 20))[-1]
    corrector.set(lock=True)
    assert (lights(take(ROOM, COOL, 20) + take(OTHER, WHITE, 20)) == before).all()
    corrector.rebalance()
    relocked = lights(take(OTHER, COOL, 20) + take(OTHER, WARM, 20))
    assert degrees(relocked, COOL).max() < 0.3
    corrector.set(lock=False)
    assert degrees(lights(take(OTHER, WARM, 2)), WARM).max() < 1


def test_a_locked_file_has_one_light():
    lights, _ = track(take(ROOM, WARM, 30) + take(OTHER, COOL, 30), lookahead=0.5, lock=True)
    assert (lights == lights[0]).all() and degrees(lights[0], WARM) < 0.3


def test_independent_frames():
    pictures = [shoot(ROOM, WARM), shoot(OTHER * 1.5, COOL), shoot(surfaces(2), WHITE)]
    assert degrees(track(pictures, independent=True)[0], np.array([WARM, COOL, WHITE])).max() < 1


def test_the_lookahead_is_bounded_in_bytes(monkeypatch):
    monkeypatch.setattr(lookahead, "MAX_BYTES", 8 * LIT.nbytes)
    with ccstream.Harness("estimate", lookahead=2) as harness:
        for number in range(20):
            harness.push(ccstream.Frame.from_array(LIT, time=number / 25))
        assert len(harness.outputs["out"]) == 12 and len(harness.flush()) == 8


@given(
    method=st.sampled_from(["auto", "mixed", "local-divide"]),
    frames=st.lists(
        st.tuples(st.integers(0, 7), st.floats(-1e9, 1e9) | st.floats(0, 1)), max_size=30
    ),
)
def test_any_frames_at_any_times_give_pictures(method, frames):
    pictures = [
        LIT,
        shoot(OTHER, COOL),
        BLACK,
        BLACK + 255,
        LIT[:1, :1],
        LIT[:, :9],
        LIT // 9,
        LIT[:40],
    ]
    corrector = ccstream.Corrector(method)
    for choice, seconds in frames:
        assert corrector(pictures[choice], seconds).shape == pictures[choice].shape
        assert np.isfinite(corrector.illuminant.field).all()
        assert 0 <= corrector.illuminant.confidence <= 1


def test_a_correctors_first_frame_is_the_stills_answer():
    for method in (*ESTIMATORS, *CALIBRATED):
        difference = ccstream.Corrector(method)(LIT, 0).astype(int) - ccstream.correct(LIT, method)
        assert np.abs(difference).max() <= 1, method
    with pytest.raises(ValueError, match="finite"):
        ccstream.Corrector()(LIT, float("nan"))
    with pytest.raises(ValueError, match="unknown transfer"):
        ccstream.Corrector(transfer="gamma")


@pytest.mark.parametrize(
    "picture", [LIT // 20, np.dstack([LIT, np.full(LIT.shape[:2], 60, np.uint8)])]
)
def test_dark_and_translucent_pictures_are_corrected_too(picture):
    expected = ccstream.correct(picture, "grey-world").astype(int)
    assert np.abs(ccstream.Corrector("grey-world")(picture, 0) - expected).max() <= 1
    assert not np.array_equal(expected, picture)


@pytest.mark.parametrize("method", ["local", "local-divide", "mixed"])
def test_a_local_light_ignores_a_passing_object_too(method):
    carded = ROOM.copy()
    carded[:, :56] = (0.03, 0.1, 0.7)
    corrector = ccstream.Corrector(method)
    pictures = [shoot(ROOM, WARM)] * 25 + [shoot(carded, WARM)] * 75
    results = [corrector(picture, n / 25)[:, 60:].astype(int) for n, picture in enumerate(pictures)]
    assert np.abs(results[-1] - results[24]).max() <= 1


def test_a_local_light_moves_with_the_view():
    across = np.clip(np.linspace(-6, 7, 480), 0, 1)[:, None]
    wide = shoot(surfaces(3, width=480), WARM * (1 - across) + COOL * across)
    corrector = ccstream.Corrector("local")
    for number, x in enumerate([*range(0, 160, 4), *[160] * 50]):
        corrector(wide[:, x : x + 160], number / 25)
    assert degrees(*corrector.illuminant.field[10, [0, -1]]) > 15
