import numpy as np
import pytest

from recordings import InputError, import_recording, open_recording

MOVES = "0=grip+,1=rest,12=wrist-"


@pytest.fixture
def write(tmp_path):
    """Files whose first value is their place among `names`."""

    def run(*names):
        for number, name in enumerate(names):
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{number},-1\n-3,2\n4,-5\n")
        return tmp_path

    return run


def test_a_folder_gives_runs_in_natural_order_with_cues_and_repetitions(write, cli):
    folder = write("R10_C12.csv", "R2_C01.csv", "R0_C0.csv", "notes.txt", "old/R1_C0.csv")
    options = ["--rate", 100, "--movements", MOVES, "--out", folder / "r.h5"]
    done = cli("import", folder, "--from-names", "R{repetition}_C{cue}", *options)
    made = open_recording(folder / "r.h5")
    assert (made.run_starts, made.emg[::3, 0].tolist()) == ((0, 3, 6), [2, 1, 0])
    assert (made.dofs, made.cued) == (("grip", "wrist"), True)
    assert made.labels[::3].tolist() == [[1, 0], [0, 0], [0, -1]]
    assert (made.movements[::3].tolist(), made.repetitions[::3].tolist()) == ([1, 0, 2], [0, 2, 10])
    assert "3 of the 5 files" in done.err
    assert done.err.count("marked as EMG") == 1


@pytest.mark.parametrize(
    ("name", "pattern", "cue"),
    [
        ("a/wrist_up_3.csv", "{cue}_*", "wrist_up"),
        ("a/C12x.csv", "a/C{cue}*", "12"),
        ("s1/flex/take.1.csv", "s*/{cue}/take.{repetition}", "flex"),
        ("S1_x_extend.csv", "*{cue}", "extend"),
    ],
)
def test_patterns(write, name, pattern, cue):
    movements = f"1=rest,end=rest,wrist=rest,{cue}=wrist+"
    made = import_recording(write(name), from_names=pattern, movements=movements, rate_hz=100)
    assert made.labels.tolist() == [[1]] * 3


@pytest.mark.parametrize(
    ("source", "pattern", "message"),
    [
        ("", "C{cue}", "matches in a, b"),
        ("a", "X{cue}", "no name matches.*It has C0"),
        ("a/C0.csv", "X{cue}", "does not match"),
        ("a", "{person}{cue}", "not {person}"),
        ("b", "C{cue}", "C7.csv: the cues hold 7"),
        ("a", "C*", "--movements goes with"),
    ],
)
def test_what_does_not_fit_is_named(write, source, pattern, message):
    folder = write("a/C0.csv", "b/C7.csv")
    with pytest.raises(InputError, match=message):
        import_recording(folder / source, from_names=pattern, movements=MOVES, rate_hz=100)


def test_a_public_set(data):
    folder = data / "graded-effort" / "S1"
    made = import_recording(
        folder, from_names="S1_50P_C{cue}_R{repetition}", movements="2=wrist+,*=rest", rate_hz=1000
    )
    start, stop = made.runs[6]
    np.testing.assert_array_equal(made.emg[start:stop], np.load(folder / "S1_50P_C2_R3.npy"))
    assert (len(made.runs), made.labels[start, 0], made.repetitions[start]) == (28, 1, 3)
