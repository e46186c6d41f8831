"""The tables of a recommendation, and what they amount to."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bench.tables.rows import Row
from decoders import Model
from decoders.scoring.movements import FEWEST_FRAMES
from recordings.core.dofs import one_at_a_time
from recordings.support.errors import Caveat, listing

LEAST_ON_TARGET, MOST_FALSE_ACTIVATION = 0.5, 0.25
SEPARATE = 0.7
"""A movement is separate if it, and nothing else, moves in this share of its steady frames."""
_MOST_LOSS = 0.2
"""Of the share on target or the accuracy, from one sitting to the next, for them to agree."""
_BASIS = Caveat(
    "The scores are taken before the smoother, on the part that was set aside. That is often one "
    "repetition of each movement, so another may differ."
)


@dataclass(eq=False, repr=False)
class Advice:
    model: Model = field(repr=False)
    scores: pd.DataFrame
    """A row for each candidate, with the choice first. All but `merit` come from unseen EMG."""
    movements: pd.DataFrame
    """How the choice fares on each movement, on unseen EMG."""
    smoothers: pd.DataFrame
    """The last settings in the running, in simulation."""
    notes: list[str]
    settings: Row = field(repr=False)
    inputs: dict[str, str] = field(repr=False)
    confusion: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    """What the choice took each movement for."""
    sittings: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    """For each recording after the first: the choice's scores on it, if trained on the earlier ones."""
    electrodes: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    """The chosen decoder's scores on unseen EMG, with other numbers of channels and with SAFE's."""
    sets: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    """The same with the best set of movements of each size, the largest first."""
    postures: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    """The choice's scores on unseen EMG, in each arm posture."""

    @property
    def usable(self) -> bool:
        """On unseen EMG the hand was on target more often than not, and mostly still at rest."""
        return _usable(self.scores.iloc[0])

    @property
    def finding(self) -> str:
        """The choice and its scores; then whether the sittings disagree, or the movements separate."""
        model, chosen = self.model, self.scores.iloc[0]
        count = f"{len(model.channels)} of {len(model.recorded_channels)} channels"
        features = model.meta["features"]
        named = "" if features == model.decoder.features else f" with {features}"
        choice, smoother = f"{chosen['decoder']}{named} on {count}", model.smoother
        verdict = f"Use {choice}, with {'no smoother' if smoother == 'none' else smoother}"
        verdict = verdict if self.usable else f"No controller is usable, and the best was {choice}"
        seen = "EMG that the choice never saw"
        seen += ", from the same sittings," if len(self.sittings) else ""
        return (
            f"{verdict}: on {seen} {_fared(chosen)}. {self._disagreement() or self._separation()}"
        )

    @property
    def pairs(self) -> list[str]:
        """The cued combinations that this person can make: separate on the EMG that was set aside,
        and on the other repetitions too."""
        rows = self._judged_pairs
        reliable = rows["separate"].eq(True) & (rows["accuracy_when_choosing"] >= SEPARATE)
        return rows["movement"][reliable].tolist()

    @property
    def _judged_pairs(self) -> pd.DataFrame:
        return self.movements[self.movements["combined"] & self.movements["enough_frames"]]

    def _pair_notes(self) -> list[str]:
        rows, dofs = self._judged_pairs, self.model.dofs
        if self.movements["combined"].any():
            others = rows[~rows["movement"].isin(self.pairs)]
            sometimes = others[["accuracy", "accuracy_when_choosing"]].max(axis=1) >= SEPARATE
            groups = {
                "Pairs that this person can make": self.pairs,
                "Pairs that they make in some repetitions only": others["movement"][sometimes],
                "Pairs that they cannot yet make": others["movement"][~sometimes],
            }
            return [f"{title}: {listing(own, 40)}." for title, own in groups.items() if len(own)]
        if self.settings.get("cued") and len(dofs) > max(1, len(one_at_a_time(dofs))):
            return [
                Caveat(
                    "No two movements were cued at once, and a controller seldom makes a pair that "
                    "it was not shown. Cue the pairs that are wanted, as with live --combined."
                )
            ]
        return []

    def caveats(self) -> list[str]:
        notes = [self._separation()] if self._disagreement() else []
        if not self.usable:
            notes.append(
                f"A usable controller is on target in at least {LEAST_ON_TARGET:.0%} of steady "
                f"movement, and moves in at most {MOST_FALSE_ACTIVATION:.0%} of rest."
            )
        if len(self.model.channels) < self.scores["channel_count"].max():
            notes.append(
                "Fewer channels did as well as all, at the efforts of this recording. At others they "
                "may do a little worse, so pass --selector all if every electrode will be worn."
            )
        if len(few := self.movements[~self.movements["enough_frames"]]):
            names = listing((f"{row.movement} ({row.frames})" for row in few.itertuples()), 18)
            notes.append(f"Too few steady frames to judge {names}; {FEWEST_FRAMES} are needed.")
        if self._disagreement():
            notes.append(
                "The model is trained on all of the sittings, and should not be expected to last to "
                "another. If the electrodes were moved in between, give only the latest."
            )
        elif len(self.sittings):
            notes.append(f"The sittings agree: {_carried_over(self.sittings.iloc[-1])}.")
        rows = self.movements[self.movements["enough_frames"] & ~self.movements["combined"]]
        lapsed = rows[rows["separate"].eq(False) & (rows["accuracy_when_choosing"] >= SEPARATE)]
        if len(lapsed):
            notes.append(
                f"{listing(lapsed['movement'])} failed only in the part that was set aside. --keep "
                "chooses without that part, so use --dof to leave a movement out."
            )
        return [*notes, *self._pair_notes(), _BASIS]

    def _disagreement(self) -> str:
        scores, pooled = ["on_target", "accuracy"], self.scores.iloc[0]
        poor = [
            row
            for _, row in self.sittings.iterrows()
            if (pooled[scores] - row[scores]).max() > _MOST_LOSS or _usable(pooled) > _usable(row)
        ]
        if not poor:
            return ""
        return (
            f"The sittings disagree: {_carried_over(min(poor, key=lambda row: row['accuracy']))}."
        )

    def _separation(self) -> str:
        judged, pairs = self.movements[self.movements["enough_frames"]], len(self._judged_pairs)
        confused = judged[judged["separate"].eq(False) & ~judged["combined"]]
        made = f", and {len(self.pairs)} of {pairs} pairs can be made" if pairs else ""
        if mixed := [f"{row.movement} from {row.mistaken_for}" for row in confused.itertuples()]:
            return f"This person cannot yet separate {listing(mixed, 18)}{made}."
        if len(judged) < len(self.movements):
            return f"Only {len(judged)} of {len(self.movements)} movements could be judged{made}."
        return (
            f"Every single movement is separate{made}." if pairs else "Every movement is separate."
        )


def _usable(scores: pd.Series) -> bool:
    still = scores["false_activation"] <= MOST_FALSE_ACTIVATION  # and there was rest to show it
    return bool(scores["on_target"] >= LEAST_ON_TARGET and still)


def _fared(scores: pd.Series) -> str:
    moved, rested = scores["on_target"], scores["false_activation"]
    moving = f"it was on target in {moved:.0%} of steady movement"
    moving = moving if np.isfinite(moved) else "no movement was held steadily enough to be scored"
    resting = "there was no rest to score, so record some"
    resting = f"moved in {rested:.0%} of rest" if np.isfinite(rested) else resting
    return f"{moving}, and {resting}"


def _carried_over(row: pd.Series) -> str:
    return f"trained on {row['trained_on']} and tested on {row['tested_on']}, {_fared(row)}"
