"""The stored files of format version 4. `test_check.py` decodes with its models."""

from bench import replay
from decoders import load_model
from recordings import open_recording, open_session
from tests.planted import FILES


def test_a_recording_keeps_its_postures():
    stored = open_recording(FILES / "recording-postures-v4.h5")
    assert stored.posture_spans == {"arm down": [(0, 150)], "arm up": [(150, 400)]}


def test_a_model_keeps_its_recipe():
    recipe = load_model(FILES / "models/mixture-v4.h5").recipe
    assert (recipe.decoder, recipe.features, recipe.reject) == ("mixture", "spatial", True)


def test_a_session_with_two_conditions_replays():
    path = FILES / "sessions/conditions-v4.h5"
    session, again = open_session(path), replay(path)
    assert (session.version, session.finished, again.reproduced) == (4, True, True)
    assert session.frames["commands"].any()
    decoders = again.results.trials.groupby("condition")["decoder"].agg(list).to_dict()
    assert decoders == {"a": ["mixture"] * 3, "b": ["direct"] * 3}
