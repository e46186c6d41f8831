"""What every report of simulated scores says about how far they can be trusted.

A benchmark holds `reproduce people`, on the public data, within the errors that it quotes.
"""

from recordings.support.errors import Caveat

CHECKS = (
    "Simulation has been checked against very few real people, and hold times not at all. Expect a "
    "share to be off by up to 0.19, and a time by up to 40%."
)
"""The errors from before the simulation was adjusted to those people."""
SYNTHETIC_NOTE = Caveat(
    f"The subjects are simulated, with synthetic forearms, and their scores are predictions. {CHECKS} "
    "Those checks used EMG that was rebuilt from recordings. Synthetic forearms may be further off."
)
RECORDED_NOTE = Caveat(
    "The subjects are simulated: a model of steering drives EMG that is rebuilt from each person's "
    f"recording. Their scores are predictions. {CHECKS}"
)
