"""The examples in the README and the docs, run as they are printed.

A block marked `file=NAME` is saved under that name. A `parse-only` block needs an amplifier, a cluster
or public data, so only its options are checked. The tutorial's `public-data` blocks run when the
recordings are there.
"""

import contextlib
import functools
import re
import runpy
import shlex
import shutil
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from bench import Protocol
from bench.cli import COMMANDS
from recordings import save_recording
from recordings.support.settings_file import read_settings
from tests.planted import FILES, planted
from tests.recordings.test_formats import WRITERS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
REFERENCE = runpy.run_path(ROOT / "docs/make_reference.py")
RESULTS = runpy.run_path(ROOT / "docs/make_results.py")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(text):
    lines = text.replace("\\\n", " ").splitlines()
    return [shlex.split(line)[1:] for line in lines if line.startswith("handbench ")]


every_command = functools.cache(REFERENCE["every_command"])


def parse(arguments):
    arguments = arguments[2:] if arguments[0] == "--plugin" else arguments
    words = 1 if arguments[0] in every_command() else 2
    every_command()[" ".join(arguments[:words])].make_context("handbench", arguments[words:])


@pytest.fixture(scope="module")
def example_files(tmp_path_factory):
    """The files that the examples speak of."""
    made = tmp_path_factory.mktemp("examples")
    with contextlib.chdir(made):
        write_example_files()
    return made


def write_example_files():
    Path("data").mkdir()
    for seed, name in enumerate(("day1.h5", "day2.h5", "data/a.h5")):
        save_recording(replace(planted(seed, 6), subject="anna"), name)
    measured = planted(cued=False)
    table = np.column_stack([np.arange(measured.samples) / 200, measured.emg, measured.labels])
    header = "time,emg1,emg2,emg3,emg4,emg5,wrist,grip"
    np.savetxt("anna.csv", table, "%.6f", ",", header=header, comments="")
    for number in (1, 2):
        run = planted(number, 1)
        np.savetxt(
            f"run{number}.txt",
            np.column_stack([run.emg, run.labels @ [1, 0] % 3 + 3 * run.labels[:, 1]]),
        )
    for ending in ("xdf", "edf", "mat"):
        WRITERS[f"a.{ending}"](Path(f"lab.{ending}"))
    shutil.copy(FILES / "check" / "session-v1.h5", "session.h5")


@pytest.fixture
def folder(example_files, tmp_path, monkeypatch):
    shutil.copytree(example_files, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@each_page
def test_examples(page, folder, cli, monkeypatch):
    if page.name != "devices.md":  # the tutorial and the demo film the built-in hand
        monkeypatch.setenv("MUJOCO_GL", "disable")
    for language, mark, text in blocks(page):
        if mark.startswith("file="):
            Path(mark[5:]).write_text(text, "utf-8")
        elif mark in ("parse-only", "public-data"):
            for arguments in commands(text):
                parse(arguments)
        elif language == "sh":
            for arguments in commands(text):
                done = cli(*arguments)
                assert done.status == 0, (arguments, done.out, done.err)
        elif language == "python":
            exec(text, names := {})
            for name in [name for name in names if name.startswith("test_")]:
                names[name]()
    if Path("protocol.toml").exists():
        assert read_settings("protocol.toml", Protocol).settled((), (), 0).repetitions == 3


@each_page
def test_links(page):
    for target, _, anchor in (
        link.partition("#")
        for link in re.findall(r"\]\((?!https:)(.*?)\)", page.read_text("utf-8"))
    ):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles
            ]


def test_the_api_page_lists_exactly_the_public_names():
    packages = ("recordings", "decoders", "envs", "bench")
    public = [name for package in packages for name in import_module(package).__all__]
    listed = [*" ".join(REFERENCE["NAMES"].values()).split(), *REFERENCE["CONSTANTS"]]
    assert sorted(listed) == sorted(public)


@pytest.mark.parametrize("page", REFERENCE["PAGES"])
def test_the_references_are_those_of_the_docstrings(page):
    assert (ROOT / "docs" / page).read_text("utf-8") == REFERENCE["PAGES"][page]()


def test_help_gives_every_command_a_group_and_its_whole_description(cli):
    shown = " ".join(cli("--help").out.split())
    defines = re.compile(r"^(def command\(|SUBCOMMANDS)", re.M).search
    modules = [path for path in ROOT.glob("bench/cli/*.py") if defines(path.read_text("utf-8"))]
    assert len(modules) == sum(map(len, COMMANDS.values()))
    for path in modules:
        module = import_module(f"bench.cli.{path.stem}")
        first = getattr(module, "command", module).__doc__.partition("\n")[0]
        assert f"{path.stem.strip('_').replace('_', '-')} {first}" in shown
    assert all(f"{title}:" in shown for title in COMMANDS)


def test_the_readme_links_every_page():
    assert all(f"(docs/{page.name}" in PAGES[0].read_text("utf-8") for page in PAGES[1:])


def test_the_readmes_results_are_commands():
    rows = re.findall(r"\| `([\w-]+ --people .*)` \|$", PAGES[0].read_text("utf-8"), re.M)
    assert len(rows) >= 12
    for row in rows:
        parse(["benchmark", *row.split(), "--out", "o"])


@pytest.mark.parametrize("page", RESULTS["PAGES"], ids=lambda page: page.name)
def test_the_tables_of_results_are_those_of_the_stored_scores(page):
    text, scores = page.read_text("utf-8"), RESULTS["stored"]()
    assert RESULTS["with_tables"](text, scores) == text
    assert RESULTS["with_tables"](text, scores.assign(value=scores["value"] / 2)) != text


def test_stored_scores_are_means_over_people(tmp_path):
    picks = "data,person,selector,channels,kept,score\n" + "".join(
        f"set,{person},random,2,2,{score}\n" for person, score in (("a", 0), ("a", 0.4), ("b", 0.8))
    )
    (tmp_path / "scores.csv").write_text(picks)
    rows = RESULTS["means_in"](tmp_path).set_index("measure")
    assert rows.loc["score with 2", ["people", "value"]].tolist() == ["2", 0.5]


def test_ci_runs_the_readmes_test_command():
    command = (ROOT / ".ci/run").read_text("utf-8").splitlines()[-1]
    assert "pytest" in command
    assert command in (ROOT / "README.md").read_text("utf-8").splitlines()


@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows(data, tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed, compared = [], 0
    for language, mark, text in blocks(ROOT / "docs/tutorial.md"):
        if mark == "public-data":
            runs = [
                cli(*given, *(["--data", data] if given[0] == "datasets" else []))
                for given in commands(text)
            ]
            assert not any(run.status for run in runs), runs
            printed = [cells(line) for run in runs for line in run.out.splitlines()]
        elif language == "text":
            header, *rows = map(cells, text.splitlines())
            at = next(n for n, line in enumerate(printed) if set(header) <= set(line))
            table = [dict(zip(printed[at], line, strict=False)) for line in printed[at + 1 :]]
            for row in rows:
                shown = dict(zip(header, row, strict=True))
                assert any(matches(shown, other) for other in table[:8]), (shown, table[:8])
                compared += 1
    assert compared == 9


def cells(line):
    return re.split(r"\s{2,}", line.strip())


def matches(shown, printed):
    """Training rounds differently on other processors: shares may move by 0.04, others by a tenth."""
    for title, cell in shown.items():
        ours, theirs = cell.split()[0], printed.get(title, "-").split()[0]
        if not (ours[0].isdigit() and theirs[0].isdigit()):
            if cell != printed.get(title):
                return False
        elif abs(float(ours) - float(theirs)) > (0.04 if float(ours) <= 1 else float(ours) / 10):
            return False
    return True


def test_a_wrong_figure_does_not_match():
    printed = {"Decoder": "graded", "Accuracy": "0.87", "Hold": "3.25 ± 1.5"}
    assert matches({"Decoder": "graded", "Accuracy": "0.89", "Hold": "3.4 ± 1.4"}, printed)
    for wrong in ({"Accuracy": "0.93"}, {"Hold": "3.9 ± 1.5"}, {"Decoder": "lda"}, {"R²": "0.87"}):
        assert not matches(wrong, printed)
