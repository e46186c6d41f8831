"""Eight simulated people, two days and two conditions, on one core."""

import time

import pytest

import handbench as hb
from bench.jobs.sessions.steps.questionnaire import SECONDS_EACH

PLAN = """people = 8
days = 2
primary = "completed"
seed = 3
protocol = {dofs = ["wrist", "grip"], tasks = ["tac"], movements = ["wrist+", "wrist-", "grip+"]}
conditions.ours = {decoder = "graded", selector = "safe-fitted", channels = 4, control = "velocity"}
conditions.usual = {decoder = "lda", control = "velocity"}
"""


@pytest.mark.parametrize("built_from", ["synthetic forearms", "armbands"])
def test_it_takes_a_fiftieth_of_the_time_with_people(built_from, request, tmp_path):
    """People would also rest between blocks and answer questions, which a rehearsal passes over."""
    recordings, plan = None, PLAN.replace('"grip+"', '"grip+", "grip-"')
    if built_from == "armbands":  # these people never opened the hand
        recordings, plan = list(map(request.getfixturevalue("myo"), ("41924-1", "12345-1"))), PLAN
    (tmp_path / "plan.toml").write_text(plan)
    folder, start = (
        hb.plan_experiment(tmp_path / "plan.toml", tmp_path / "study").folder,
        time.process_time(),
    )
    results = hb.rehearse_experiment(folder, recordings, jobs=1)
    spent = time.process_time() - start
    sessions = list(map(hb.open_session, folder.glob("rehearsal/sessions/*")))
    signal = sum(len(one.emg) / one.setup.rate_hz for one in sessions)
    waits = sum(
        one.setup.protocol["block_rest_s"] + SECONDS_EACH * len(one.of_kind("answer"))
        for one in sessions
    )
    print(f"\n{built_from}: {spent:.0f} s of CPU, and {signal / spent:.0f} times the signal.")
    print(f"With the rests and the questions, {(signal + waits) / spent:.0f} times.")
    assert (len(sessions), len(results.values)) == (16, 8)
    assert signal + waits >= 50 * spent
