"""How often an experiment names a winner, in 1,000 drawn ones for each design."""

from dataclasses import replace

import pandas as pd
import pytest

from bench.tables.power import Design, RateDesign
from tests.drawn_experiments import Truth

DRAWS = 1000
DESIGNS = {
    "8 people, 2 days": Truth(typical_s=12),
    "24 people, 2 days": Truth(people=24, typical_s=12),
    "12 people, 3 conditions": Truth(people=12, conditions=3, typical_s=12),
    "13 people, 1 day": Truth(people=13, days=1, typical_s=12),
    "16 people, 3 days, no order effect": Truth(16, days=3, learning=0, first_block=0),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_false_winners(name):
    truth = DESIGNS[name]
    trials = truth.draw(DRAWS, 11)
    for primary in ("completed", "completion_time_s", "path_efficiency"):
        share = len(truth.winners(trials, primary)) / DRAWS
        print(f"\n{name}, {primary}: a winner in {share:.1%}")
        assert share <= 0.05 + 2 * (0.05 * 0.95 / DRAWS) ** 0.5


@pytest.mark.parametrize("name", DESIGNS)
def test_stated_power(name):
    """The effect is given as a very large pilot would show it."""
    truth = DESIGNS[name]
    truth = replace(truth, leaving=0, lead=1.4 * (truth.people * truth.days) ** -0.5 + 0.05)
    trials = truth.draw(DRAWS, 12)
    rates, times = (pd.concat(truth.values(trials, n)) for n in ("completed", "completion_time_s"))
    more, sooner = rates["a"] - rates["b"], times["b"] - times["a"]
    of_rates = RateDesign(truth.conditions, truth.trials * truth.days, rates["b"].mean())
    stated = {
        "completed": of_rates.with_sd(more.mean(), more.std()).power(truth.people, more.mean()),
        "completion_time_s": Design(truth.conditions).power(
            truth.people, sooner.mean() / sooner.std()
        ),
    }
    drawn = {primary: truth.winners(trials, primary).count("a") / DRAWS for primary in stated}
    print(f"\n{name}: stated {stated}, drawn {drawn}")
    assert stated == pytest.approx(drawn, abs=0.05)
