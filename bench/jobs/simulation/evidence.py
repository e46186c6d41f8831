"""What every report of simulated scores says about how far they can be trusted.

The figures are those of `reproduce people` on the public data. A benchmark holds them to it.
"""

from recordings.support.errors import Caveat

CHECKS = (
    "Rebuilt EMG has been checked against very few real people. Before it was adjusted to them, it "
    "missed a share of right effort by up to 0.19 (three people) and a cursor time by 40% (one), so "
    "expect misses of that size. With the adjustments they are up to 0.17, and -16% and +24%; the loss "
    "from a turned armband is off by up to 0.13 (six people). Hold times have not been checked."
)
SYNTHETIC_NOTE = Caveat(
    "The subjects are simulated, with synthetic forearms, and their scores are predictions. Only "
    f"subjects whose EMG is rebuilt from a recording can be set beside a person. {CHECKS}"
)
RECORDED_NOTE = Caveat(
    "The subjects are simulated: a model of steering drives EMG that is rebuilt from each person's "
    f"recording. Their scores are predictions. {CHECKS}"
)
