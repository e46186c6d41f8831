"""A model that is passed on holds nobody's EMG."""

import h5py
import numpy as np
import pytest

from bench import describe
from decoders import decode, save_model, train, without_emg
from recordings import DataWarning
from tests.planted import held


def longest_array(path):
    lengths = []
    with h5py.File(path) as file:
        file.visititems(lambda name, item: lengths.extend(getattr(item, "shape", ())))
    return max(lengths)


@pytest.mark.filterwarnings("always::recordings.DataWarning")
def test_the_copy_gives_the_same_commands_and_says_what_is_lost(cli, tmp_path):
    whole, copy = tmp_path / "whole.h5", tmp_path / "copy.h5"
    save_model(train(held(), "lda", reject=True), whole)
    done = cli("export", whole, "--without-emg", "--out", copy)
    assert done.status == 0 and "cannot be reseated" in done.err
    emg = held(1)
    emg.emg[5000:5100, 2] = 9
    with pytest.warns(DataWarning, match="ch3 is"):
        np.testing.assert_array_equal(decode(copy, emg).commands, decode(whole, emg).commands)
    assert longest_array(copy) < 400 < longest_array(whole)  # a contraction has 400 samples
    assert [describe(path)["holds_emg"] for path in (whole, copy)] == [True, False]
    assert describe(copy)["id"] == describe(whole)["id"]
    assert "holds emg       no" in cli("info", copy).out

    for arguments, message in (
        (("--without-emg", "--out", tmp_path / "c"), "an .h5 file"),
        (("--without-emg", "--out", whole, "--force"), "input"),
        (("--out", tmp_path / "other.h5"), "with --without-emg"),
    ):
        refused = cli("export", whole, *arguments)
        assert refused.status == 2 and message in refused.err


def test_a_decoder_that_keeps_training_frames_says_so():
    model = train(held(repetitions=1), "krr:width=1,penalty=0.001,centres=20")
    with pytest.warns(DataWarning) as said:
        without_emg(model)
    assert "features of some training frames" in str(said[0].message)
