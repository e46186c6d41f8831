"""Finding a data set's files: in a copy, or by a download from a server on loopback."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bench import (
    DataSet,
    Split,
    benchmark,
    datasets,
    evaluate,
    fetch_dataset,
    load_dataset,
    register_dataset,
)
from bench.jobs.datasets import DATASETS
from bench.jobs.datasets.listing import read_listing
from recordings import DataWarning, InputError, open_recording, save_recording
from tests.mirror import Mirror, committed
from tests.planted import held

PEOPLE = ("1", "2", "3")


class Lab(DataSet):
    people = PEOPLE
    repository, folder = "lab/data", "study"

    def files(self, person):
        return [f"p{person}/day {day}.h5" for day in (1, 2)]

    def others(self, person):
        return f"p{person}/*"

    def split(self, files, person):
        return Split(*map(open_recording, files))


@pytest.fixture
def authors(tmp_path):
    folder = tmp_path / "authors"
    for person in PEOPLE:
        for day, name in enumerate(Lab().files(person)):
            save_recording(held(10 * int(person) + day, 2), folder / "study" / name)
        (folder / f"study/p{person}/notes.txt").write_text(person)
    (folder / "study/p1.txt").write_text("git sorts this before the folder p1")
    register_dataset("lab")(Lab)
    return folder


@pytest.fixture
def serve(authors, tmp_path, monkeypatch):
    """Called inside the test, so that it listens only in the test's own network."""
    servers = []

    def start():
        commit, listing = committed(authors)
        monkeypatch.setattr(Lab, "commit", commit)
        servers.append(Mirror(authors, Lab.repository, commit, listing))
        monkeypatch.setenv("HANDBENCH_MIRROR", servers[0].url)
        monkeypatch.setenv("HANDBENCH_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "*")
        return servers[0]

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.glob("p?/[!.]*")}


def test_the_list_needs_no_network(cli):
    table = datasets().set_index("name")
    assert table["people"].tolist() == ["21", "10", "21", "38", *"777", "25", "17", "27"]
    assert table.loc["combined-movements", "licence"] == "Apache-2.0"
    assert "LibEMG/3DCDataset at 1af9058" in cli("datasets").out
    assert "Did you mean '3dc'" in cli("datasets", "3cd", "--data", ".").err


@pytest.mark.slow
@pytest.mark.loopback
def test_downloads(serve, authors, tmp_path, cli):
    server, heard = serve(), []
    ((root,),) = fetch_dataset(
        "lab", people="2", progress=lambda *step: heard.append(step)
    ).values()
    assert {path.parent.name for path in contents(root)} == {"p2"}
    assert len(contents(root)) == 3
    assert heard[0][1] == 0 < heard[-1][1] == heard[-1][2]

    # Each reply breaks off. That is an error, and never a smaller set.
    server.cut = 1000
    done = cli("benchmark", "lab", "--decoder", "ridge", "--jobs", 1, "--out", tmp_path / "b")
    assert (done.status, "broke off after 3000 of" in done.err) == (2, True)
    assert not (tmp_path / "b/scores.csv").exists()
    assert len(contents(root)) == 3

    # The next run goes on from there, and asks for nothing that it has.
    server.cut, server.requests = None, []
    fetch_dataset("lab")
    assert contents(root) == contents(authors / "study")
    assert ("study/p1/day 1.h5", "bytes=3000-") in server.requests
    assert not any("p2" in name or name == "listing" for name, _ in server.requests)

    # A file that was damaged in the cache comes again, also from a server that cannot resume.
    (damaged := root / "p3/day 2.h5").write_bytes(damaged.read_bytes()[::-1])
    (root / "p3/.day 2.h5.part").write_bytes(b"left over")
    server.resumes, server.requests = False, []
    assert not benchmark("lab", decoders="ridge", out=tmp_path / "b").failures
    assert [name for name, _ in server.requests] == ["study/p3/day 2.h5"]

    wrong = {
        "not the file": [
            lambda body: body[:-1] + bytes([body[-1] ^ 1]),
            lambda body: body[:100],
            lambda body: body * 2,
            lambda body: b"<html>Sign in</html>",
        ],
        "404": [lambda body: 404],
        "503": [lambda body: 503],
    }
    damaged.unlink()
    for said, spoilers in wrong.items():
        for spoil in spoilers:
            server.spoil = lambda name, body, spoil=spoil: spoil(body)
            with pytest.raises(InputError, match=f"lab could not be downloaded.*{said}.*day%202"):
                fetch_dataset("lab")
            assert not damaged.exists()

    server.shutdown()
    server.server_close()
    assert load_dataset("lab", 1).training.name == "1-training"
    with pytest.raises(InputError, match=r"could not be downloaded.*refused"):
        fetch_dataset("lab")


@pytest.mark.slow
@pytest.mark.loopback
def test_a_wrong_listing_is_refused_and_not_kept(serve, tmp_path):
    server = serve()
    for said, spoil in {
        "not a list": lambda body: body[:-9],
        "403": lambda body: 403,
        "cut short": lambda body: body.replace(b"false", b"true"),
    }.items():
        server.spoil = lambda name, body, spoil=spoil: spoil(body)
        with pytest.raises(InputError, match=said):
            fetch_dataset("lab")
        assert not [path for path in tmp_path.glob("cache/**/*") if path.is_file()]
    server.spoil = lambda name, body: body
    assert list(fetch_dataset("lab")) == list(PEOPLE)


def test_a_listing_is_checked_by_gits_hashes(authors):
    listing = committed(authors)[1]
    entries = listing["tree"]

    def read(tree, folder="study"):
        return read_listing(json.dumps(listing | {"tree": tree}).encode(), folder)

    assert read(entries)["p1/notes.txt"].size == 1
    assert "study/p1/notes.txt" in read(entries, "")
    for lost in ("study/p2", "study/p2/day 1.h5", "study/p1.txt"):
        with pytest.raises(InputError, match="wrong in"):
            read([one for one in entries if not one["path"].startswith(lost)])
    for path in ("..", "C:x", "a\\..\\b"):
        with pytest.raises(InputError, match="not safe"):
            read([entries[-1] | {"path": path}], "")


def test_a_copy_is_found_and_never_taken_for_more_than_it_is(authors, tmp_path):
    for folder in (authors, authors / "study", tmp_path):
        assert fetch_dataset("lab", data=folder) == {n: [authors / "study"] for n in PEOPLE}
    for people in ("1,3", "p1, p3", [1, 3]):
        assert list(fetch_dataset("lab", people=people, data=authors)) == ["1", "3"]
    assert list(fetch_dataset("lab", people="2-3", data=authors)) == ["2", "3"]
    shutil.copytree(authors / "study", authors / "left hand")
    (authors / "study/p2/day 2.h5").unlink()
    with pytest.raises(InputError, match=r"lacks 1 of the 2 files of person 2: p2/day 2.h5"):
        fetch_dataset("lab", data=authors)
    shutil.rmtree(authors / "study/p2")
    with pytest.warns(DataWarning, match="only 2 of the 3 people"):
        assert list(fetch_dataset("lab", data=authors)) == ["1", "3"]
    for people, said in (("2", "lacks 2 of the 2"), ("4", "unknown person '4'"), (",", "nobody")):
        with pytest.raises(InputError, match=said):
            fetch_dataset("lab", people=people, data=authors)
    with pytest.raises(InputError, match="holds nothing of 3dc, such as Participant1/train"):
        fetch_dataset("3dc", data=authors)
    with pytest.raises(InputError, match="ninapro is not downloaded"):
        fetch_dataset("ninapro")


def test_a_persons_split_is_saved_as_recordings(authors, cli, tmp_path):
    arguments = ("datasets", "lab", "--people", 3, "--data", authors, "--out", tmp_path / "out")
    assert cli(*arguments).status == 0
    saved = open_recording(tmp_path / "out/3-test.h5")
    assert np.array_equal(saved.emg, open_recording(authors / "study/p3/day 2.h5").emg)
    assert "--force" in cli(*arguments).err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "person", "seconds", "movements"),
    [
        ("graded-effort", 1, (84, 210, 0), 3),
        ("armband-shift", 0, (60, 90, 30), 2),
        ("myo-wrist", 51425, (420, 280, 140), 4),
        ("combined-movements", 1, (66, 99, 0), 4),
    ],
)
def test_the_public_splits_last_as_long_as_their_protocols(data, name, person, seconds, movements):
    split = load_dataset(name, person, data=data)
    tested = sum(test.recording.duration_s for test in split.held_out)
    found = split.training.duration_s, tested, split.new.duration_s if split.new else 0
    assert found == pytest.approx(seconds, rel=0.08)
    assert len(split.training.dofs) == movements


@pytest.mark.slow
def test_the_authors_csv_files_of_graded_effort_read_as_our_numpy_copy(data, tmp_path):
    for name in map(Path, DATASETS.lookup("graded-effort")().files("2")):
        (tmp_path / name.parent).mkdir(exist_ok=True)
        samples = np.load(data / "graded-effort" / name.with_suffix(".npy"))[:600]
        np.savetxt(tmp_path / name, samples, "%.9g", ",")
    ours, theirs = (load_dataset("graded-effort", 2, data=folder) for folder in (data, tmp_path))
    np.testing.assert_allclose(theirs.training.emg[:600], ours.training.emg[:600], rtol=1e-6)
    assert np.abs(theirs.test[0].labels).max() == pytest.approx(0.4)


def test_a_copied_person_is_noticed_in_any_set_and_counted_once(authors, tmp_path):
    """Person 3 is person 1 in another unit, and one of person 2's days is person 1's."""
    for person, days in (("3", (1, 2)), ("2", (2,))):
        for day in days:
            own = open_recording(authors / f"study/p1/day {day}.h5")
            copy = own.crop([(0, 2000)]) if person == "2" else replace(own, emg=1000 * own.emg[:])
            save_recording(copy, authors / f"study/p{person}/day {day}.h5", force=True)
    for _ in ("run", "reused"):
        done = benchmark("lab", data=authors, decoders="ridge", out=tmp_path / "b")
        assert set(done.scores["subject"]) == {"1", "2"}
        assert done.ranking["people"].tolist() == [2]
        assert "person 2's EMG is a copy of 1's, so that part counts twice" in done.notes[0]
        assert "100% of person 3's EMG is a copy of 1's, so person 3 is left out" in done.notes[1]
    twice = [held(0, name="a"), held(0, name="b")]
    found = evaluate(twice, decoders="ridge", tasks=False)
    assert "100% of the EMG of b is also in a, and counts twice." in found.notes


def test_3dc_leaves_out_what_was_published_twice(data, tmp_path):
    for number in (14, 19, 21):
        (tmp_path / f"Participant{number}").symlink_to(data.absolute() / "grips/Participant1")
    with pytest.warns(DataWarning, match="21's files are copies of 19's, and are left out"):
        assert list(fetch_dataset("3dc", people="19,21", data=tmp_path)) == ["19"]
    split = load_dataset("3dc", 14, data=tmp_path)
    assert (len(split.training.runs), len(split.test.runs)) == (44, 44 - 13)
    assert "copies of person 13's" in split.test.notes[-1]
    assert "27(4):760-771" in datasets()["citation"][0]


def test_myo_wrist_takes_the_first_two_sittings_and_a_files_name_as_its_cue(tmp_path):
    rng = np.random.default_rng(0)
    for sitting in ("11111-2", "11111-3", "11111-10", "22222-1"):
        (tmp_path / sitting).mkdir()
        for cue in range(1, 8):
            cues = np.repeat([0, 2 if (sitting, cue) == ("11111-2", 3) else cue], 2100)
            table = np.column_stack([rng.integers(-99, 99, (4200, 8)), cues])
            np.savetxt(tmp_path / sitting / f"{cue}.txt", table, "%d", ",")
    assert list(fetch_dataset("myo-wrist", data=tmp_path)) == ["11111"]
    split = load_dataset("myo-wrist", 11111, data=tmp_path)
    assert split.training.labels[3 * 4200 - 1].tolist() == [0, 1, 0, 0]
    assert np.bincount(split.training.movements).tolist() == [7 * 2100] + [2100] * 7
    assert split.training.notes == [
        "11111-2/3.txt carries the cue 2. It was read as 3, which is the file's name."
    ]
    assert split.test.notes == ["The first two sittings are 11111-2 and 11111-3."]
