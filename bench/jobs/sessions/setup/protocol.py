"""The protocol of a live session, and the order of its cues and trials."""

from dataclasses import dataclass, field, replace
from itertools import groupby, product
from typing import Any, NamedTuple

from bench.jobs.recipes import check_smoothers, make_recipes
from bench.jobs.reproductions.nieveen import SMOOTHERS
from bench.jobs.sessions.setup.movements import apart, protocol_dofs, spelled
from bench.running.loop import HandSettings, check_trials
from bench.running.seeds import stream_of
from decoders.control.keywords import has_settings
from decoders.control.model import RECOMMEND
from decoders.control.recipe import DECODER, Recipe
from envs.devices.profiles import HandLike, open_hand
from envs.postures import Posture, posture_of
from envs.tasks import make_task, make_tasks
from envs.tasks.base import Goal, Task
from envs.tasks.calibration import both_ways, combinations
from recordings.core.dofs import parse_movement
from recordings.support.defaults import default, left_out
from recordings.support.errors import require

MODELS_OWN = "model"
"""In place of a smoother: the one that is stored in the model."""


class PlannedTrial(NamedTuple):
    task: Task
    goal: Goal
    smoother: str
    round: int
    posture: Posture | None = None

    @property
    def facts(self) -> dict[str, object]:
        task, goal = self.task, self.goal
        zone = {"target": goal.target.tolist(), "half_width": goal.half_width.tolist()}
        named = {"task": task.name, "movement": goal.movement}
        named |= {"posture": self.posture.name} if self.posture else {}
        return {**named, **zone, "task_settings": vars(task), "round": self.round}


@dataclass(frozen=True)
@has_settings
class Protocol:
    """The default is Nieveen's. An empty list or None means the default that is described.

    With a stored model, the settings of the controller are the model's own unless they are given.

    Parameters
    ----------
    dofs
        The model's, or else the five digits and the wrist.
    movements
        Those that the model was trained on, or else both directions of each DoF. A grip or a
        gesture has no sign, as in "pinch", and need not be among `dofs`.
    tasks
        Names with settings, in the order in which they are run. With none, it only calibrates.
    smoothers
        Those to compare. "model" is the model's own.
    repetitions
        Rounds of each task.
    trial_s
        Each task's own.
    rest_s
        Before each trial.
    calibration_repetitions
        How often each movement is cued.
    calibration_hold_s
        How long it is held.
    decoder
        A name with settings, or "recommend".
    features
        For `forward` on up to 32 raw channels, MAV with pairs. Otherwise the decoder's own.
    selector
        What chooses the channels.
    channels
        How many channels the selector keeps. Default: as many as it sees fit.
    side
        "right" or "left".
    hand
        A file is relative to the protocol's file.
    zone_deg
        The width of a target's zone, in degrees. Default: the task's own.
    seed
        A new one for each session, so that subjects do not share an order. It is stored.
    combined
        Movements that the calibration also cues at once, as in "grip+ rotation-".
    adapt
        The model learns between trials, from what their targets show that the subject meant.
    electrodes
        How they lie: "ring", "rings:2x8", "grid:16x4" or "separate". Default: as the model says.
    conditions
        Controllers to compare, by name. Each has the keys that it changes, or a stored `model`.
        One calibration trains them all, and each gets a block with the same targets.
    practice
        Unscored trials of each task, at the start of each block.
    block_rest_s
        Between blocks.
    allow_lost_electrodes
        A trial counts, and is marked, if `mixture` had to do without an electrode in it.
    biofeedback
        It begins with each electrode's level and an exercise, and shows the effort in each cue.
        A condition with `direct` is then fitted first, from cues of its own.
    coaching
        The calibration shows effort and patterns, and after each round cues again what was confused.
    postures
        How the arm is held: "bent", "hanging", "reaching", "raised", "mouth", "moving", or a name
        and words, as in "shelf: Reach for the top shelf". The calibration's rounds are shared
        out among them. Default: the arm is not spoken of.
    trial_postures
        Those among which each task's trials are shared out. Default: `postures`.
    """

    dofs: tuple[str, ...] = ()
    movements: tuple[str, ...] = ()
    tasks: tuple[str, ...] = default(("hold", "speed"))
    smoothers: tuple[str, ...] = default(SMOOTHERS)
    repetitions: int = default(1)
    trial_s: float | None = None
    rest_s: float = default(2.0)
    calibration_repetitions: int = default(4)
    calibration_hold_s: float = default(2.0)
    decoder: str = DECODER
    features: str | None = None
    selector: str = default("forward")
    channels: int | None = None
    side: str = default("right")
    hand: str = default("ideal")
    dead_zone: float | str | None = None
    zone_deg: float | None = None
    seed: int | None = None
    gain: float | str | None = None
    control: str | None = None
    top_speed: float | None = None
    combined: tuple[str, ...] = ()
    adapt: bool = False
    electrodes: str | None = None
    reject: bool | None = None
    conditions: dict[str, dict[str, Any]] = field(default_factory=dict, hash=False)
    practice: int = default(0)
    block_rest_s: float = default(20.0)
    biofeedback: bool = False
    coaching: bool = False
    strictness: float | None = None
    allow_lost_electrodes: bool = False
    postures: tuple[str, ...] = ()
    trial_postures: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require(self.side in ("left", "right"), "side must be left or right.")
        fewest = min(self.repetitions, self.calibration_repetitions)
        require(fewest >= 1, "repetitions must be at least 1.")
        for name in ("rest_s", "calibration_hold_s", "trial_s"):
            value = getattr(self, name)
            require(value is None or 0.2 <= value <= 600, f"{name} must be from 0.2 to 600.")
        zone = 0 if isinstance(self.dead_zone, str) else self.dead_zone or 0
        require(0 <= zone < 1, "dead_zone must be at least 0 and below 1.")
        require((self.seed or 0) >= 0, "seed cannot be negative.")
        require(self.channels is None or self.channels >= 1, "channels must be at least 1.")
        require(bool(self.smoothers), "at least one smoother is needed.")
        require(0 <= self.practice <= 100, "practice must be from 0 to 100 trials.")
        require(0 <= self.block_rest_s <= 3600, "block_rest_s must be from 0 to 3600.")
        require(len(set(self.dofs)) == len(self.dofs), "a DoF is listed twice.")
        for postures in (self.postures, self.trial_postures):
            names = {posture_of(text).name for text in postures}
            require(len(names) == len(postures), "a posture is listed twice.")
        HandSettings(zone_deg=self.zone_deg)

    @property
    def given(self) -> dict[str, object]:
        """The keys that the user has set, also to the value that is the default."""
        empty: dict[str, object] = {"dofs": (), "movements": (), "combined": (), "conditions": {}}
        empty |= {"postures": (), "trial_postures": ()}
        empty |= dict.fromkeys(("adapt", "allow_lost_electrodes", "biofeedback", "coaching"), False)
        return {n: v for n, v in vars(self).items() if not (left_out(v) or v == empty.get(n))}

    @property
    def recipe(self) -> Recipe:
        return replace(Recipe.of(self), adapt=self.adapt or None)

    def settled(
        self,
        dofs: tuple[str, ...],
        movements: tuple[str, ...],
        seed: int,
        hand: HandLike | None = None,
    ) -> "Protocol":
        """With its open choices filled in, and everything that it names checked."""
        chosen = protocol_dofs(self.dofs, self.movements, dofs, open_hand(hand or self.hand))
        single, several = apart(self.movements)
        usable = tuple(movement for movement in movements if parse_movement(movement)[0] in chosen)
        settled = replace(
            self,
            dofs=chosen,
            movements=spelled(single, chosen) or usable or tuple(both_ways(chosen)),
            combined=combinations([*several, *self.combined], chosen),
            seed=seed if self.seed is None else self.seed,
        )
        spelled(settled.movements, dofs or chosen)
        require(
            bool(dofs) or len(self.postures) <= self.calibration_repetitions,
            f"{len(self.postures)} postures need as many calibration_repetitions, one in each.",
        )
        if self.decoder == RECOMMEND:
            require(self.features is None, "the decoder recommend chooses its own features.")
            enough = self.calibration_repetitions >= 3
            require(enough, "the decoder recommend needs at least 3 calibration repetitions.")
        else:
            make_recipes(self.decoder, self.features, self.selector, self.channels)
        check_smoothers([name for name in self.smoothers if name != MODELS_OWN], dofs or chosen)
        settled.trials(dofs or chosen)
        check_trials(
            make_tasks(self.tasks) if self.tasks else [], dofs or chosen, hand or self.hand
        )
        return settled

    def cues(self) -> list[tuple[str, int]]:
        """Each calibration movement and its round."""
        cued = self.movements + self.combined
        return [
            (cued[index], number)
            for number in range(1, self.calibration_repetitions + 1)
            for index in stream_of(self.seed or 0, "cues", number).permutation(len(cued))
        ]

    def posture_in(self, number: int) -> Posture | None:
        """Of a round of the calibration."""
        place = (number - 1) * len(self.postures) // self.calibration_repetitions
        return posture_of(self.postures[place]) if self.postures else None

    def trials(self, dofs: tuple[str, ...]) -> list[PlannedTrial]:
        """Task by task. Within a posture, movements and smoothers are shuffled together.

        From one round to the next, a movement goes to the next posture.
        """
        planned, named = [], self.trial_postures or self.postures
        postures = [posture_of(text) if text else None for text in named or [""]]
        for name, number in product(self.tasks, range(1, self.repetitions + 1)):
            task, rng = make_task(name), stream_of(self.seed or 0, name, number)
            task.timeout_s = self.trial_s or task.timeout_s
            goals = enumerate(task.goals(dofs, self.movements, rng, self.zone_deg), number - 1)
            own = [
                PlannedTrial(task, goal, smoother, number, postures[place % len(postures)])
                for (place, goal), smoother in product(goals, self.smoothers)
            ]
            planned += [own[index] for index in rng.permutation(len(own))]
        ordered = []
        for name, trials in groupby(planned, lambda trial: trial.task.name):
            turns = stream_of(self.seed or 0, "postures", name).permutation(len(postures))
            ordered += sorted(trials, key=lambda trial: turns[postures.index(trial.posture)])
        return ordered
