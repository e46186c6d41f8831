"""Samples with no header."""

import numpy as np
import pytest

from recordings import InputError, import_recording

COUNTS = np.random.default_rng(0).normal(0, 30, (400, 3)).round()


def read(path, binary="int16", **options):
    return import_recording(path, rate_hz=200, binary=binary, channels=3, **options)


@pytest.mark.parametrize(
    ("name", "code"), [("int8", "i1"), ("int16", "<i2"), ("int32be", ">i4"), ("float32", "<f4")]
)
@pytest.mark.parametrize("layout", [None, "channels-first"])
def test_samples_come_back_in_any_type_and_order(tmp_path, name, code, layout):
    (COUNTS.T if layout else COUNTS).astype(code).tofile(tmp_path / "a.dat")
    recording = read(tmp_path / "a.dat", name, layout=layout)
    assert np.array_equal(recording.emg, COUNTS)
    assert not any("byte order" in note for note in recording.notes)


def test_the_wrong_byte_order_is_noticed(tmp_path):
    COUNTS.astype(">i2").tofile(tmp_path / "a.dat")
    assert any("byte order" in note for note in read(tmp_path / "a.dat").notes)


def test_a_size_that_does_not_fit_is_refused_unless_it_was_cut(tmp_path):
    (tmp_path / "a.bin").write_bytes(COUNTS.astype("<i2").tobytes()[:-2])
    with pytest.raises(InputError, match="no whole number of samples of 3 × int16"):
        read(tmp_path / "a.bin")
    assert np.array_equal(read(tmp_path / "a.bin", drop_bad_rows=True).emg, COUNTS[:-1])


def test_a_file_with_a_header_is_not_read_as_bare_samples(tmp_path):
    np.save(tmp_path / "a.npy", COUNTS)
    with pytest.raises(InputError, match="NumPy, which describes itself"):
        read(tmp_path / "a.npy")
