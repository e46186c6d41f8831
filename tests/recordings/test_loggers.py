"""What an Arduino, a Myo script, BrainFlow or LabVIEW leaves in a text file."""

import numpy as np
import pytest

from recordings import InputError, import_recording
from recordings.core.timing import examine
from recordings.formats.text.layouts.brainflow import LAYOUTS

EMG = np.random.default_rng(0).normal(0, 30, (400, 3)).round().astype(int)


@pytest.fixture
def read(tmp_path):
    def read(lines, **options):
        (tmp_path / "log.txt").write_text("\n".join(lines) + "\n")
        return import_recording(tmp_path / "log.txt", **options)

    return read


def printed(form, emg=EMG):
    for n, row in enumerate(emg.tolist()):
        clock = f"10:12:{n // 8 * 0.04:06.3f}"
        yield form.format(*row, row=row, array=np.array(row), ms=5 * n, clock=clock)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("", "({ms}, {row})"),
        ("", "{row}"),
        ("", "({0}, {1}, {2})"),
        ("", "{ms}\t({0}, {1}, {2})\t0"),
        ("", "{ms} {array}"),
        ("", "[{ms}, array({row}, dtype=int8), 'rest']"),
        ("", "[np.int64({0}), np.int64({1}), np.int64({2})]"),
        ("", "['{0}', '{1}', '{2}']"),
        ("", "b'{0},{1},{2}\\r\\n'"),
        ("", "{ms},[{0} {1}\n {2}]"),
        ("", "{{'t': {ms}, 'emg': {row}, 'acc': [0.5, {ms}]}}"),
        ("", "EMG: {row}"),
        ("", "2024-05-01 10:12:00,250 - INFO - {row}"),
        ("time,emg,label", '{ms},"{row}",wrist up'),
        ("time;values;label", "{ms};{row};"),
        (",time,data", '{ms},{ms},"{row}"'),
        ("time,a,b,c", "{ms},{row}"),
        ("", "{clock} -> {0},{1},{2}"),
        ("Ready", "{clock} -> {0} {1} {2} "),
        ("", "{clock} -> {0}\t{1}\t{2}"),
        ("10:12:00.000 -> millis,a,b,c", "{clock} -> {ms},{0},{1},{2}"),
        ("", "{clock} -> a:{0}, b:{1}, c:{2}"),
        ("", "[{clock}] a={0} b={1} c={2}"),
        ("", "a:{0},b:{1},c:{2}"),
        ("", "Min:-500 a:{0} b:{1} c:{2} Max:500"),
        ("", "Sensor 1: {0}\tSensor 2: {1}\tSensor 3: {2}"),
        ("", "A0 = {0} mV | A1 = {1} mV | A2 = {2} mV"),
        ("", "millis:{ms},a:{0},b:{1},c:{2},gesture:open hand,"),
        ("", ">a:{0}\n>b:{1}\n>c:{2}"),
    ],
)
def test_every_printed_value_is_kept(read, header, form):
    recording = read([header, *printed(form)], rate_hz=200)
    assert np.array_equal(recording.emg, EMG) and len(recording.runs) == 1


def test_the_monitors_clock_gives_the_rate_unless_the_sketch_prints_its_own(read):
    assert read(printed("{clock} -> {0}")).rate_hz == pytest.approx(200, rel=0.02)
    recording = read(printed("{clock} -> ms:{ms} flexor:{0}"))
    assert (recording.rate_hz, recording.channels) == (200, ("flexor",))


def test_scraps_at_the_ends_are_noted_and_damage_between_is_refused(read):
    lines = ["2,c:7", *printed("a:{0},b:{1},c:{2}"), "a:1,b"]
    recording = read(lines, rate_hz=200)
    assert np.array_equal(recording.emg, EMG) and "Line 1, 402 is unlike" in recording.notes[0]
    for damaged in ("a:1,c:3", "a:1,b:x2,c:3", "b:1,a:2,c:3"):
        lines[50] = damaged
        with pytest.raises(InputError, match=r"line 51 .*--drop-bad-rows"):
            read(lines, rate_hz=200)
    assert read(lines, rate_hz=200, drop_bad_rows=True).samples == 399


def test_half_a_list_is_not_left_out_as_words(read):
    with pytest.raises(InputError, match="brackets do not pair up"):
        read(printed("{0}]),{1},[{2},({ms}"), rate_hz=200)


def test_two_lists_alike_are_asked_about(read):
    with pytest.raises(InputError, match="2 lists of 3 values, in columns 2-4, 5-7"):
        read(printed("({ms}, [{row}, {row}])"), rate_hz=200)


@pytest.mark.parametrize("word", ["None", "NULL", "n/a", "NA"])
@pytest.mark.parametrize("other", ["fist", "1"])
def test_a_cue_may_be_named_like_a_blank(read, word, other):
    cues = np.repeat([word, other, "", word], 100)
    lines = ["emg,cue", *(f"{row[0]},{cue}" for row, cue in zip(EMG, cues, strict=True))]
    recording = read(lines, rate_hz=200, cues="cue", movements=f"{word}=rest,{other}=grip+")
    assert np.array_equal(recording.labels[:, 0], np.repeat([0, 1, np.nan, 0], 100), equal_nan=True)


@pytest.mark.parametrize(
    ("name", "clock"),
    [
        ("micros", (2**32 - 9000 + 5000 * np.arange(400)) % 2**32),
        ("time_us", (2**31 - 900_000 + 5000 * np.arange(400)).astype(np.int32)),
        ("millis()", (65_000 + 5 * np.arange(400)) % 2**16),
        ("arduino_time", (2**32 - 9000 + 5000 * np.arange(400)) % 2**32 / 1e6),
    ],
)
def test_a_clock_that_wraps_goes_on(read, name, clock):
    recording = read([f"{name},emg", *(f"{t},{x}" for t, x in zip(clock, EMG[:, 0], strict=True))])
    assert (recording.rate_hz, recording.meta["gaps"], len(recording.runs)) == (200, [], 1)


def arrivals(rate, stalls, tick, speed, lost=0):
    """A steady device, whose logger stalls and then takes `speed` samples in the time of one."""
    taken = np.arange(20 * rate) / rate
    taken[6 * rate :] += lost
    times = np.ceil(taken / tick) * tick if tick else taken.copy()
    for start, length in stalls:
        first = taken.searchsorted(start)
        queue = start + length + np.arange(len(times) - first) / rate / speed
        times[first:] = np.maximum(times[first:], queue)
    return times


@pytest.mark.parametrize("rate", [200, 1000])
@pytest.mark.parametrize("tick", [0, 1 / 64, 0.05])
@pytest.mark.parametrize("speed", [1.8, 12, np.inf])
@pytest.mark.parametrize("stalls", [[(4, 5)], [(1, 0.8), (6, 2), (13, 1.5)], [(9, 0.3)]])
def test_a_stall_that_is_made_up_for_is_no_gap(rate, tick, speed, stalls):
    timing = examine(arrivals(rate, stalls, tick, speed))
    assert (timing.gaps, timing.rate_hz) == ([], pytest.approx(rate, rel=0.003))


@pytest.mark.parametrize("tick", [0, 1 / 64])
def test_what_a_stall_does_not_make_up_for_is_lost(tick):
    timing = examine(arrivals(200, [(5, 4)], tick, 20, lost=1.5))
    assert timing.lost_samples == pytest.approx(300, abs=6)
    assert timing.rate_hz == pytest.approx(200, rel=0.003)


@pytest.mark.parametrize("share", [0.02, 0.16, 0.4, 0.7])
@pytest.mark.parametrize("late", [0.3, 0.8, 3])
def test_a_polling_loop_has_its_mean_rate(share, late):
    random = np.random.default_rng(0)
    delays = (random.random(4000) < share) * random.exponential(late, 4000)
    times = np.cumsum(1 + delays + random.normal(0, 0.01, 4000)) / 1000
    timing = examine(times)
    assert (timing.gaps, timing.rate_hz) == ([], pytest.approx(3999 / np.ptp(times), rel=0.005))


@pytest.mark.parametrize("jitter", [0, 0.03, 0.06])
def test_a_clock_with_many_small_losses_is_no_loop(jitter):
    random = np.random.default_rng(0)
    kept = np.flatnonzero(random.random(4000) > 0.03)
    timing = examine((kept + random.normal(0, jitter, len(kept))) / 1000)
    assert timing.rate_hz == pytest.approx(1000, rel=0.002) and timing.lost_samples > 100


def test_brainflows_layouts_are_as_it_describes_them():
    shim = pytest.importorskip("brainflow.board_shim")
    boards = [shim.BoardShim.get_board_descr(own) for own in shim.BoardIds if own >= -1]
    known = {(own["num_rows"], *own["emg_channels"]) for own in boards if "emg_channels" in own}
    assert {(width, *layout.emg) for width, layout in LAYOUTS.items()} <= known


@pytest.mark.parametrize(
    ("width", "rate", "mark"), [(15, 200, "\t"), (32, 125, ","), (24, 1000, "\t")]
)
def test_a_brainflow_file_gives_its_boards_emg(read, width, rate, mark):
    rows = np.random.default_rng(0).normal(size=(1206, width)).round(3)
    ganglion = np.resize(np.r_[0, np.arange(101, 201).repeat(2)], len(rows))
    rows[:, 0] = ganglion if width == 15 else np.arange(len(rows)) % 256
    rows[:, -2], rows[:, -1] = 1.7e9 + np.arange(len(rows)) // 10 * 10 / rate, 0
    rows[[100, 700], -1] = 1, 2
    lines = [mark.join(map(repr, row)) for row in rows.tolist()]
    recording = read(lines, cues="marker", movements="1=grip+,2=rest")
    assert np.array_equal(recording.emg, rows[:, LAYOUTS[width].emg])
    assert (recording.rate_hz, recording.unit, recording.channels[0]) == (rate, "µV", "ch1")
    assert np.nansum(recording.labels) == 600 and "counter" not in " ".join(recording.notes)
    assert "at least 4 samples were lost" in " ".join(read(lines[:503] + lines[507:]).notes)


def lvm(columns="One", mark="\t", decimal=".", segments=(0,), rate=2048):
    def line(*cells):
        return mark.join(str(cell).replace(".", decimal) for cell in cells)

    def each(tag, value):
        return line(tag, *([value, ""] if columns == "Multi" else [value]) * 3)

    yield from (line("LabVIEW Measurement", ""), line("X_Columns", columns), "***End_of_Header***")
    for start, part in zip(segments, np.split(EMG, len(segments)), strict=True):
        yield from ("", line("Channels", 3), each("Samples", len(part)), each("Y_Unit_Label", "mV"))
        yield from (each("X0", start / rate), each("Delta_X", f"{1 / rate:.6f}"))
        names = ["X_Value", "a", "X_Value", "b", "X_Value", "c"]
        yield "***End_of_Header***"
        yield line(*(names if columns == "Multi" else dict.fromkeys(names)), "Comment")
        for n, (a, b, c) in enumerate(part / 10, start):
            t = "" if columns == "No" else f"{n / rate:.6f}"
            row = (t, a, t, b, t, c) if columns == "Multi" else (t, a, b, c)
            yield line(*row, *["go"] * (n == 50))


@pytest.mark.parametrize("columns", ["No", "One", "Multi"])
@pytest.mark.parametrize(("mark", "decimal"), [("\t", "."), ("\t", ","), (",", ".")])
@pytest.mark.parametrize(("segments", "runs"), [((0,), 1), ((0, 200), 1), ((0, 0), 2)])
def test_labview_in_each_of_its_forms(read, columns, mark, decimal, segments, runs):
    recording = read(lvm(columns, mark, decimal, segments))
    assert np.array_equal(recording.emg, EMG / 10) and len(recording.runs) == runs
    assert (recording.channels, recording.unit) == (("a", "b", "c"), "mV")
    assert recording.rate_hz == pytest.approx(2048, rel=1e-5) and "go" in " ".join(recording.notes)
