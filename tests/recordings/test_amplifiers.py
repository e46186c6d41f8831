"""Amplifiers' own files: the samples, the runs and the cues, held to Neo and MNE where they agree."""

import struct

import numpy as np
import pytest

from recordings import InputError, import_recording, open_recording
from recordings.formats.amplifiers.intan import _decoded
from recordings.formats.amplifiers.intan_header import Channel, _stimulating
from tests.recordings import amplifier_writers as write
from tests.recordings.amplifier_writers import LEVEL, MARKER, REAL, RISES, TEXT, events, wave
from tests.recordings.writers import LAYOUTS

EMG = np.random.default_rng(0).integers(-900, 900, (384, 2))
BOTH = [wave("EMG1", {0: EMG[:, 0]}), wave("EMG2", {0: EMG[:, 1]})]
PAUSED = [wave(f"EMG{n}", {0: EMG[:200, n], 5000: EMG[200:, n]}) for n in (0, 1)]


def changes(path, cues, movements, **options):
    """The rows at which the first label changes, with its new value. None is unlabelled."""
    made = import_recording(path, cues=cues, movements=movements, **options)
    values = [None if value != value else value for value in made.labels[:, 0].tolist()]
    return {row: value for row, value in enumerate(values) if not row or value != values[row - 1]}


def said(recording, words):
    return any(words in note for note in recording.notes)


def from_neo(reader):
    reader.parse_header()
    segments = (
        reader.get_analogsignal_chunk(0, n, stream_index=0) for n in range(reader.segment_count(0))
    )
    return reader.rescale_signal_raw_to_float(np.vstack(list(segments)), "float64", 0)


@pytest.mark.parametrize("name", ["a.smr", "a.ns2", "ptp.ns2", "a.rhd", "a.rhs", "info.rhd"])
def test_neo_reads_the_same_samples(tmp_path, name):
    rawio, path = pytest.importorskip("neo.rawio"), tmp_path / name
    if name == "a.smr":
        write.smr(path, PAUSED)
    elif name == "ptp.ns2":
        write.nsx(
            path, [(17 * 10**17 + 10**6 * n, EMG[n : n + 1]) for n in range(384)], (3, 0), 10**9
        )
    elif name == "a.ns2":
        write.nsx(path, [(0, EMG[:100]), (90_000, EMG[100:])])
    else:
        write.intan(path, EMG, 0 * EMG[:, 0], split=name == "info.rhd")
    readers = {"smr": rawio.Spike2RawIO, "ns2": rawio.BlackrockRawIO}
    theirs = from_neo(readers.get(name[-3:], rawio.IntanRawIO)(str(path)))
    np.testing.assert_array_equal(open_recording(path).emg, theirs.astype(np.float32))
    np.testing.assert_allclose(theirs, EMG * (0.195 if ".rh" in name else 1), atol=1e-3)


@pytest.mark.slow
def test_mne_reads_the_same_samples(tmp_path):
    LAYOUTS["lab.vhdr"](path := tmp_path / "a.vhdr", EMG, {"units"})
    theirs = pytest.importorskip("mne").io.read_raw_brainvision(path, verbose="error").get_data()
    np.testing.assert_allclose(open_recording(path).in_unit("V").emg, theirs.T, rtol=1e-12)


@pytest.mark.parametrize(
    ("channels", "cues", "movements", "expected"),
    [
        (
            [events("M", TEXT, {50: b"a", 900: b"b"})],
            "M",
            "a=grip+,b=grip-",
            {0: 0, 50: 1, 200: -1},
        ),
        (
            [events("M", TEXT, {50: "öl".encode("cp1252"), 90: "zü".encode()})],
            "M",
            "öl=grip+,zü=rest",
            {0: 0, 50: 1, 90: 0},
        ),
        (
            [events("Keyboard", MARKER, {50: b"o", 90: b"O"})],
            "Keyboard",
            "o=grip+,O=grip-",
            {0: 0, 50: 1, 90: -1},
        ),
        (
            [events("Keyboard", MARKER, {50: b"o", 90: b" "})],
            "Keyboard",
            "111=grip+,space=rest",
            {0: 0, 50: 1, 90: 0},
        ),
        (
            [events("DigMark", MARKER, {50: b"1", 90: b"\1"})],
            "DigMark",
            "49=grip+,1=grip-",
            {0: 0, 50: 1, 90: -1},
        ),
        (
            [events("G", LEVEL, {50: b"", 90: b"", 5100: b""})],
            "G",
            "G=grip+",
            {0: 0, 50: 1, 90: 0, 300: 1},
        ),
        (
            [events("G", LEVEL, {50: b"", 90: b""}, begins_low=False)],
            "G",
            "1=grip+",
            {0: 1, 50: 0, 90: 1},
        ),
        (
            [events("A", LEVEL, {50: b"", 90: b""}), events("B", LEVEL, {100: b"", 999: b""})],
            "A,B",
            "A=grip+,B=grip-",
            {0: 0, 50: 1, 90: 0, 100: -1, 200: 0},
        ),
        (
            [events("Go", RISES, {50: b""}), events("Gone", RISES, {90: b""})],
            "Go*",
            "Go=grip+,Gone=rest",
            {0: 0, 50: 1, 90: 0},
        ),
    ],
)
def test_spike2_cues(tmp_path, channels, cues, movements, expected):
    write.smr(tmp_path / "a.smr", PAUSED + channels)
    assert changes(tmp_path / "a.smr", cues, movements) == expected


@pytest.mark.parametrize(
    "runs", [{100: EMG[:284, 0]}, {0: EMG[:90, 0]}, {0: EMG[:50, 0], 200: EMG[:184, 0]}, {}]
)
def test_another_spike2_channel_does_not_shorten_the_emg(tmp_path, runs):
    write.smr(tmp_path / "a.smr", [wave("Force", runs, kind=REAL, unit="N"), *BOTH])
    made = open_recording(tmp_path / "a.smr")
    assert (made.run_starts, made.emg.tolist()) == ((0,), EMG.tolist())


def test_electrodes_that_begin_apart_are_lined_up(tmp_path):
    write.smr(tmp_path / "a.smr", [BOTH[0], wave("EMG2", {30: EMG[30:, 1]})])
    made = open_recording(tmp_path / "a.smr")
    assert made.emg.tolist() == EMG[30:].tolist()
    assert said(made, "by up to 30 samples of EMG1")


def test_after_the_last_whole_marker_of_a_cut_file_nothing_is_labelled(tmp_path):
    write.smr(
        path := tmp_path / "a.smr", [*BOTH, events("M", TEXT, {50: b"a", 90: b"b", 999: b"a"})]
    )
    path.write_bytes(path.read_bytes()[:-10])
    assert changes(path, "M", "a=grip+,b=rest") == {0: 0, 50: 1, 90: 0, 91: None}


RESTART = b"critical load restart"


@pytest.mark.parametrize(
    ("starts", "marks", "expected"),
    [
        ((0, 90_000), [(1500, 1), (50_000, 2), (91_500, 0)], {0: 0, 50: 1, 200: -1, 250: 0}),
        ((0, 0), [(1500, 1), (3000, 0), (0, RESTART), (4500, 2)], {0: 0, 50: 1, 100: 0, 350: -1}),
        ((0, 0), [(0, RESTART), (1500, 1)], {0: 0, 250: 1}),
        ((0, 0), [(4500, 1), (4490, b"note"), (1500, 2)], {0: 0, 150: 1, 250: -1}),
        ((90_000, 0), [(1500, 1)], {0: 0, 250: 1}),
        ((0, 6000), [(3000, 1), (1500, 2)], {0: 0, 50: -1, 100: 1}),
    ],
    ids=["pause", "reset", "reset first", "unannounced", "told by its time", "out of order"],
)
def test_blackrock_cues(tmp_path, starts, marks, expected):
    write.nsx(tmp_path / "a.NS2", list(zip(starts, (EMG[:200], EMG[200:]), strict=True)))
    write.nev(tmp_path / "a.NEV", marks)
    for name in ("a.NS2", "a.NEV"):
        assert changes(tmp_path / name, "digital_input_port", "1=grip+,2=grip-") == expected


def test_blackrock_comments_on_a_ptp_clock(tmp_path):
    origin = 17 * 10**17 + 123
    rows = [(origin + 10**6 * n + 10**9 * (n >= 200), EMG[n : n + 1]) for n in range(384)]
    write.nsx(tmp_path / "a.ns2", rows, (3, 0), 10**9)
    write.nev(tmp_path / "a.nev", [(rows[50][0], "握る"), (rows[250][0], b"\xf6l")], (3, 0), 10**9)
    assert changes(tmp_path / "a.ns2", "comments", "握る=grip+,öl=rest") == {0: 0, 50: 1, 250: 0}
    assert open_recording(tmp_path / "a.ns2").run_starts == (0, 200)


@pytest.mark.parametrize("fault", ["either run", "not an event file"])
def test_events_that_cannot_be_placed_are_an_error_only_as_cues(tmp_path, fault):
    write.nsx(path := tmp_path / "a.ns2", [(0, EMG[:200]), (0, EMG[200:])])
    write.nev(tmp_path / "a.nev", [(1500, 1)])
    if fault == "not an event file":
        (tmp_path / "a.nev").write_text(fault)
    assert said(made := open_recording(path), ".nev") and made.samples == 384
    with pytest.raises(InputError, match="Without --cues"):
        changes(path, "digital_input_port", "1=grip+")


@pytest.mark.parametrize(("block", "count"), [(0, 2**31), (0, 250), (0, 0), (1, 0), (1, 2**32 - 1)])
def test_a_false_count_never_shifts_the_channels(tmp_path, block, count):
    write.nsx(path := tmp_path / "a.ns2", [(0, EMG[:200]), (90_000, EMG[200:])])
    raw = bytearray(path.read_bytes())
    struct.pack_into("<I", raw, 314 + 2 * 66 + 5 + block * 809, count)
    path.write_bytes(raw)
    made = open_recording(path)
    assert (made.emg.tolist(), made.run_starts) == (EMG.tolist(), (0, 200))
    assert said(made, "miscounts")


def test_blackrock_2_1_takes_its_scale_from_the_events(tmp_path):
    head = struct.pack("<8s16xIII", b"NEURALSG", 30, 1, 1)
    (tmp_path / "a.ns2").write_bytes(head + EMG[:, 0].astype("<i2").tobytes())
    write.nev(tmp_path / "a.nev", [], (2, 1))
    made = open_recording(tmp_path / "a.ns2")
    assert (made.unit, made.emg[:, 0].tolist()) == ("µV", (EMG[:, 0] / 4).tolist())


@pytest.mark.parametrize("name", ["a.rhd", "a.rhs", "info.rhd"])
@pytest.mark.parametrize("jump", [5000, -128])
def test_intan_lines_hold_across_a_gap_or_a_restart(tmp_path, name, jump):
    rows = np.arange(384)
    word = ((rows >= 10) & (rows < 140)) + 8 * (rows >= 200)
    write.intan(path := tmp_path / name, EMG, word, rows + jump * (rows >= 128), name == "info.rhd")
    assert changes(path, "DIN-*", "DIN-0=grip+,DIN-3=grip-") == {0: 0, 10: 1, 140: 0, 200: -1}
    assert open_recording(path).run_starts == (0, 128)


@pytest.mark.parametrize(
    ("name", "writer", "unit", "size"),
    [
        ("a.Poly5", write.poly5, "µV", 1),
        ("a.otb+", write.otb_plus, "mV", 0.00050863),  # the figures in the maker's script
        ("a.otb+", lambda *given: write.otb_plus(*given, "DUE+", 202), "mV", 0.00024928),
        ("a.otb+", lambda *given: write.otb_plus(*given, "MUOVI", 1), "mV", 0.00028610),
        ("a.otb4", write.otb4, "mV", 0.00028610),
        ("a.otb4", lambda *given: write.otb4(*given, "Novecento+"), "mV", 0.00028610),
    ],
)
def test_tmsi_and_ot_bioelettronica(tmp_path, name, writer, unit, size):
    writer(tmp_path / name, EMG)
    made = open_recording(tmp_path / name)
    assert (made.rate_hz, made.unit) == (1000, unit)
    np.testing.assert_allclose(made.emg, EMG * size, rtol=2e-5)


@pytest.fixture
def header(tmp_path):
    (tmp_path / "lab").mkdir()
    LAYOUTS["lab.vhdr"](tmp_path / "lab/a.vhdr", EMG)
    return tmp_path / "lab/a.vhdr"


@pytest.mark.parametrize(
    ("edits", "content"),
    [
        ({"IEEE_FLOAT_32": "INT_16\nUseBigEndianOrder=YES"}, (2 * EMG).astype(">i2").tobytes()),
        ({"MULTIPLEXED": "VECTORIZED\nDataPoints=384"}, (2 * EMG.T).astype("<f4").tobytes()),
        ({"=BINARY": "=ASCII"}, "".join(f"{a} {b}\n" for a, b in 2 * EMG).encode()),
        (
            {"µ": "μ", "EMG2": "EMG1", "=a.": "=C:\\old\\b."},
            (2 * EMG).astype("<f4").tobytes() + b"x",
        ),
    ],
    ids=["big-endian", "vectorized", "text", "renamed and cut"],
)
def test_brainvision_forms(header, edits, content):
    for old, new in edits.items():
        header.write_text(header.read_text("utf-8").replace(old, new), "utf-8")
    header.with_suffix(".eeg").write_bytes(content)
    made = open_recording(header)
    assert (made.unit, made.emg.tolist()) == ("µV", EMG.tolist())


def test_channels_that_lie_end_to_end_are_refused_if_cut(header):
    header.write_bytes(header.read_bytes().replace(b"MULTIPLEXED", b"VECTORIZED\nDataPoints=400"))
    with pytest.raises(InputError, match="shorter than DataPoints"):
        open_recording(header)


def test_a_header_does_not_leave_its_folder(header, tmp_path):
    data = header.with_suffix(".eeg")
    data.symlink_to(data.rename(tmp_path / "private"))
    with pytest.raises(InputError, match="not beside it"):
        open_recording(header)
    (store := tmp_path / ".git/annex/objects").mkdir(parents=True)
    data.unlink()
    data.symlink_to((tmp_path / "private").rename(store / "key"))
    assert open_recording(header).samples == 384
    markers = header.with_suffix(".vmrk")
    markers.symlink_to(markers.rename(tmp_path / "private"))
    assert not said(open_recording(header), "flex")


def test_acqknowledge_segments_units_and_a_cut(tmp_path):
    LAYOUTS["lab.acq"](path := tmp_path / "a.acq", EMG)
    samples = path.read_bytes()[:-23].replace(b"uV\0", b"\xb5V\0")
    marks = [(0, b"Segment 1"), (50, b"\xf6l"), (200, b"Segment 2")]
    items = [struct.pack("<i4xh", row, len(text)) + text + b"\0" for row, text in marks]
    path.write_bytes(samples + struct.pack("<ii", 0, 3) + b"".join(items))
    assert changes(path, "markers", "öl=grip+") == {0: 0, 50: 1}
    assert (open_recording(path).run_starts, open_recording(path).unit) == ((0, 200), "µV")
    path.write_bytes(samples[:-5])
    assert open_recording(path).emg.tolist() == EMG[:-2].tolist()


@pytest.mark.parametrize("merged", [True, False])
@pytest.mark.parametrize("cut", [0, 100])
def test_intan_finds_auxiliary_inputs_inside_the_amplifiers_file(tmp_path, merged, cut):
    write.intan(path := tmp_path / "info.rhd", EMG, 0 * EMG[:, 0], split=True, auxiliary=1)
    counts = 40_000 + 10 * (np.arange(len(EMG)) // 4)
    rows = np.column_stack([EMG, counts - 32768]) if merged else EMG
    rows[: len(EMG) - cut].astype("<i2").tofile(tmp_path / "amplifier.dat")
    recording = import_recording(path, labels="A-AUX1" if merged and not cut else None)
    assert np.allclose(recording.emg, 0.195 * EMG[: len(EMG) - cut])
    assert any("cut short" in note for note in recording.notes) == bool(cut)
    assert recording.labels is None or np.allclose(recording.labels[:, 0], 37.4e-6 * counts)


def test_intans_dc_amplifier_inverts():
    (dc,) = (
        g for g in _stimulating([[Channel("", "A", 0)], *[[]] * 6], True, 0) if g.prefix == "dc"
    )
    assert _decoded(dc, np.array([[512], [612]]))[:].ravel() == pytest.approx([0, -1923], abs=0.01)
