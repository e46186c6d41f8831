import hashlib
from collections import Counter
from itertools import pairwise, product

import pandas as pd
import pytest
from scipy.stats import ttest_rel

import handbench as hb
from bench.jobs.experiments.folder import open_experiment
from bench.jobs.experiments.progress import next_session
from bench.jobs.experiments.schedule import enrol, williams
from bench.report.experiment_page import finding
from bench.tables.power import Design
from tests.drawn_experiments import Truth

PLAN = """people = 8
days = 2
primary = "completed"
seed = 3

[protocol]
dofs = ["wrist", "grip"]
tasks = ["tac"]

[conditions.ours]
decoder = "ridge"
control = "velocity"

[conditions.usual]
decoder = "kalman"
control = "velocity"
"""
TIMED = PLAN.replace('"completed"', '"completion_time_s"')


@pytest.fixture
def plan(tmp_path):
    def freeze(text=PLAN, out=tmp_path / "study", **options):
        (tmp_path / "plan.toml").write_text(text)
        return hb.plan_experiment(tmp_path / "plan.toml", out, **options)

    return freeze


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def orders(folder):
    """(subject, day) -> conditions, from the two files alone."""
    blocks = pd.read_csv(folder / "schedule.csv").merge(pd.read_csv(folder / "key.csv"))
    return blocks.sort_values("block").groupby(["subject", "day"])["condition"].agg(tuple)


def test_the_design_of_four_is_williams_own():
    assert williams(4) == [[0, 1, 3, 2], [1, 2, 0, 3], [2, 3, 1, 0], [3, 0, 2, 1]]


@pytest.mark.parametrize("count", range(2, 9))
def test_every_day_balances_places_and_carry_over(count):
    rows = count * (1 + count % 2)
    people = enrol({f"P{n}": "" for n in range(rows)}, "abcdefgh"[:count], 5)
    for day in range(1, 6):
        today = [person.order(day) for person in people]
        places = Counter(pair for order in today for pair in enumerate(order))
        follows = Counter(pair for order in today for pair in pairwise(order))
        assert list(places.values()) == [rows // count] * count**2
        assert list(follows.values()) == [rows // count] * (count * (count - 1))


@pytest.mark.parametrize("seed", range(5))
def test_each_group_is_balanced_and_so_is_the_whole(seed):
    people = enrol({f"P{n}": "amputees" * (n in (0, 2, 7)) for n in range(8)}, "ab", seed)
    assert sum(person.row for person in people) == 4
    assert sum(person.row for person in people if person.group) in (1, 2)


def test_a_plan_is_frozen_with_its_hash_schedule_and_key(plan):
    done = plan()
    assert hashlib.sha256((done.folder / "plan.toml").read_bytes()).hexdigest() == done.hash
    schedule, key = (pd.read_csv(done.folder / name) for name in ("schedule.csv", "key.csv"))
    assert list(schedule) == ["subject", "day", "block", "code"]
    assert list(key) == ["subject", "code", "condition"]
    assert (len(schedule), key["code"].nunique()) == (32, 16)
    assert orders(done.folder).groupby(level="day").value_counts().tolist() == [4] * 4
    # 180 s to settle in, 16 cues of 5 s, 12 trials of 17 s, a minute's rest and 12 questions of 10 s.
    assert done.sizing.minutes[0] == pytest.approx(644 / 60)
    before = contents(done.folder)
    assert plan(f"# a comment\n{PLAN}").hash == done.hash
    assert contents(done.folder) == before


def test_a_seed_that_was_left_out_is_drawn_once(plan):
    text = PLAN.replace("seed = 3", "")
    done = plan(text)
    assert (done.folder / "plan.toml").read_text().startswith("seed = ")
    assert plan(text).schedule.equals(done.schedule)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("people", "peple", "Did you mean 'people'"),
        ("= 8", "= 0", "people must be from 1"),
        ("= 8", '= ["a", "../b"]', "cannot name a person"),
        ("= 8", '= ["a", "A"]', "twice"),
        ('"completed"', '"complete"', "Did you mean 'completed'"),
        ('"completed"', '"hold_time_s"', "unknown primary outcome"),
        ('"ridge"', '"rigde"', r"conditions.ours.*Did you mean 'ridge'"),
        ('decoder = "kalman"', 'decodr = "kalman"', r"conditions.usual.*Did you mean 'decoder'"),
        ('decoder = "kalman"', 'tasks = ["hold"]', r"conditions.usual.*tasks"),
        ('decoder = "kalman"', "days = 2", r"conditions.usual.*days must move above the first"),
        ('tasks = ["tac"]', "power = 0.9", r"protocol.*power must move above the first"),
        ("seed = 3", "[groups]\nseed = 3", r"groups.*seed must move above the first"),
        ('decoder = "kalman"', 'model = "x.h5"', "trains a model for each person. Name a decoder"),
        ('"grip"', '"gripp"', r"protocol.*gripp"),
        ("[conditions.usual]", "[condition.usual]", "Did you mean 'conditions'"),
        ("seed = 3", 'later_days = "topup"', "Did you mean 'top-up'"),
        ("seed = 3", 'groups = {amputees = ["P9"]}', "unknown person 'P9'"),
        ("seed = 3", 'scales = {day = {question = "?", low = "a", high = "b"}}', "day is taken"),
        ("seed = 3", "difference = 0.5\nrate = 0.7", "past its end"),
    ],
)
def test_a_mistyped_plan_is_refused_and_nothing_is_written(plan, tmp_path, old, new, said):
    with pytest.raises(hb.InputError, match=f"plan.toml.*{said}"):
        plan(PLAN.replace(old, new))
    assert not (tmp_path / "study").exists()


def test_people_join_and_are_replaced_without_moving_anyone(plan):
    folder = plan().folder
    before, key = orders(folder), pd.read_csv(folder / "key.csv")
    plan(PLAN.replace("= 8", "= 9"))
    assert hb.add_people(folder, 1, group="amputees") == ["P10"]
    assert hb.replace_person(folder, "P3", "moved away") == "P11"
    after = orders(folder)
    assert after[before.index].equals(before)
    assert after["P11"].equals(before["P3"])
    assert after.drop("P3").groupby(level="day").value_counts().tolist() == [5] * 4
    assert pd.read_csv(folder / "key.csv")[:16].equals(key)
    assert len(open_experiment(folder).plans) == 1
    with pytest.raises(hb.InputError, match=r"P3 was withdrawn.*moved away"):
        next_session(open_experiment(folder), "P3")
    with pytest.raises(hb.InputError, match="unknown person 'P12'"):
        next_session(open_experiment(folder), "P12")


def test_a_change_takes_an_amendment_and_spares_sessions_that_have_begun(plan):
    folder, changed = plan().folder, PLAN.replace('"ridge"', '"lda"')
    (folder / "sessions").mkdir()
    (folder / "sessions" / "P1-day1.h5").touch()
    before = contents(folder)
    with pytest.raises(hb.InputError, match=r"ours.decoder from ridge to lda.*--amend.*new folder"):
        plan(changed)
    with pytest.raises(hb.InputError, match="under way"):
        plan(PLAN.replace("seed = 3", "seed = 4"), amend="another order")
    assert contents(folder) == before
    plan(changed, amend="ridge drifted")
    sessions = open_experiment(folder).sessions("P1")
    assert [one.plan.conditions["ours"]["decoder"] for one in sessions] == ["ridge", "lda"]


def test_a_condition_can_be_added_before_anyone_begins(plan):
    plan()
    folder = plan(f"{PLAN}[conditions.third]\n", amend="one more").folder
    assert {len(set(order)) for order in orders(folder)} == {3}


def test_edits_in_the_folder_are_noticed(plan):
    folder = plan().folder
    (folder / "plan.toml").write_text(TIMED)
    with pytest.raises(hb.InputError, match="has changed since it was frozen"):
        hb.experiment_status(folder)
    (folder / "plan.toml").unlink()
    (folder / "key.csv").unlink()  # a lab may keep it elsewhere
    assert not hb.experiment_status(folder).finished
    assert (folder / "plan.toml").read_text() == PLAN
    record = folder / "record.json"
    record.write_text(record.read_text().replace("ridge", "lda"))
    with pytest.raises(hb.InputError, match="damaged, or was edited"):
        hb.experiment_status(folder)


def test_a_stated_difference_and_its_effect_size_need_the_same_people(plan):
    assert plan(TIMED, None, effect_size=0.8).sizing.people_needed == 15
    assert plan(TIMED, None, difference=2, sd=2.5).sizing.people_needed == 15
    with pytest.raises(hb.InputError, match="needs the sd"):
        plan(TIMED, None, difference=2)


def test_a_pilot_gives_the_effect_with_failures_charged(plan, tmp_path):
    trials = Truth(lead=0.3, leaving=0, people=6).draw(1, 0)
    trials.to_csv(tmp_path / "trials.csv")
    means = (
        trials["completion_time_s"].fillna(15).groupby([trials.subject, trials.condition]).mean()
    )
    gaps = means[:, "b"] - means[:, "a"]
    found = plan(TIMED, None, pilot=tmp_path).sizing
    assert found.people_needed == Design().people_needed(gaps.mean() / gaps.std(), 0.8)
    assert "lower 80% bound" in found.lines[-1]
    assert "the pilot's 6 people" in " ".join(found.lines)
    assert "no forecast" not in " ".join(found.lines)


@pytest.mark.parametrize("origin", [{"signal": "rehearsal"}, {"loop": "simulated"}])
def test_a_simulated_pilot_is_called_simulated(plan, tmp_path, origin):
    Truth(lead=0.3, leaving=0, people=6).draw(1, 0).assign(**origin).to_csv(tmp_path / "trials.csv")
    said = " ".join(plan(TIMED, None, pilot=tmp_path).summary)
    assert "the pilot's 6 simulated subjects" in said
    assert "no forecast" in said


def test_the_finding_names_each_test_with_its_own_p():
    truth = Truth(lead=0.3, leaving=0, people=3)
    analysis = truth.analysis(truth.draw(1, 0), "completion_time_s")
    values = analysis.values["completion_time_s"]
    gaps = (values["a"] - values["b"]).to_numpy()
    flipped = [abs(gaps @ signs) >= abs(gaps.sum()) - 1e-9 for signs in product((1, -1), repeat=3)]
    by_t, exact = ttest_rel(values["a"], values["b"]).pvalue, sum(flipped) / 8
    assert f"paired t test p = {by_t:.3f}; sign-flip test p = {exact:.3f}" in finding(analysis)
