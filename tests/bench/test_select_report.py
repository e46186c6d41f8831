from dataclasses import replace

import numpy as np
import pytest

from bench import reproduce, select
from bench.jobs.recipes import make_recipes, selection_key
from bench.report.electrodes import ElectrodePicks, _places, places_picture
from recordings import InputError
from recordings.core.layout import as_layout
from tests.planted import planted


def places(layout, count):
    names = [f"e{number}" for number in range(count)]
    return _places(ElectrodePicks(names, layout and as_layout(layout, names), names[:1]))


def test_a_ring_is_drawn_round_and_a_grid_in_its_rows():
    ring = np.array([*places("ring", 8)[0].values()])
    gaps = np.linalg.norm(ring - np.roll(ring, 1, axis=0), axis=1)
    assert gaps == pytest.approx(gaps[0])
    assert places("rings:2x4", 8)[0]["e5"] == (1, -1)
    assert places("grid:4x2", 8)[0]["e5"] == (2, -1)  # on its side, to fit the page
    assert "import with --electrodes" in places(None, 20)[1]


def test_electrodes_that_were_not_recorded_keep_their_places_in_the_picture():
    layout = as_layout("ring", ["flexor carpi", "b", "c", "d"])
    drawn = places_picture(ElectrodePicks(["b", "c"], layout, ["b"], ["c"])).data.decode()
    assert all(words in drawn for words in ("flexor carpi", "own pick"))


@pytest.mark.slow
def test_select_shows_safes_pick_beside_the_fitted_one(tmp_path):
    results = select(replace(planted(), electrodes="ring"), "safe-fitted", channels=3)
    assert "3 channels for graded" in results.finding
    assert results.table()[["chosen", "by_safe"]].all(axis=None)
    own = results.curve[results.curve["order"] == "safe-fitted"].set_index("channels")["accuracy"]
    assert own[1] < 0.8 < own[3]
    page = results.write(tmp_path).read_text("utf-8")
    assert all(words in page for words in ("on a ring of 5", "The best set of each size"))


def test_decoders_share_a_choice_of_channels_unless_it_is_fitted_to_them():
    for selector, choices in (("safe", 1), ("safe-fitted", 2)):
        setups = make_recipes(["ridge", "lda"], None, selector, 3)
        assert len(set(map(selection_key, setups))) == choices


@pytest.mark.slow
def test_the_comparison_of_selectors_tests_on_the_last_two_trials(tmp_path):
    with pytest.raises(InputError, match="holds none of combined-movements"):
        reproduce("selectors", tmp_path)
    person, rng = tmp_path / "combined-movements" / "data" / "sub1", np.random.default_rng(0)
    person.mkdir(parents=True)
    for movement, trial in np.ndindex(8, 5):
        # Channels 2 to 4 spell the movement, and 7 does so only in the trials that are trained on.
        level = np.full(8, 0.1)
        level[1:4] += [movement >> bit & 1 for bit in range(3)]
        level[6] += (movement & 1) * (trial < 3)
        emg = level * rng.normal(size=(1000, 8))
        np.savetxt(person / f"M{movement + 1}T{trial + 1}.csv", emg, "%.3f", ",")
    selectors = ["list:2-4,1,5,6", "list:7,3,4,1,5,6"]
    done = reproduce("selectors", tmp_path, selectors=selectors, decoders=["lda"], repeats=1)
    three = done.summary.set_index("channels").loc[3]
    assert three[selectors[0]] > 0.95
    assert three[selectors[1]] == pytest.approx(0.5, abs=0.05)
    assert "Not in the folder: grips" in done.notes[-1]
