"""`tune`: the steadiest smoother and dead zone within a delay that the user allows."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from bench.jobs.inputs import as_list
from bench.jobs.recipes import check_smoothers, make_recipes
from bench.jobs.results import Results, gather
from bench.jobs.simulation.blocks import fit_participants, recipe_like
from bench.jobs.simulation.evidence import RECORDED_NOTE, SYNTHETIC_NOTE
from bench.jobs.simulation.simulate import cohort
from bench.jobs.simulation.sweeps import (
    BASELINE,
    Search,
    SearchStage,
    Setting,
    pooled,
    steadiest,
    steadiest_first,
)
from bench.report.page import first_figure, plot_style
from bench.report.tuning_page import trade_off, tuning_page
from bench.running.loop import HandSettings, check_trials
from bench.running.outputs import write_outputs
from bench.running.parallel import Progress, collected_warnings
from bench.tables.overview import counted
from bench.tables.summaries import steadiness
from bench.tables.winners import ALPHA
from decoders import Model
from decoders.control.directions import ByDirection, as_setting
from decoders.control.keywords import takes_settings
from decoders.control.model_file import ModelLike, load_model
from decoders.control.recipe import SETTINGS, Recipe
from decoders.models import DecoderLike
from decoders.plugins.registry import parse_spec, settings_of
from decoders.smoothers import SMOOTHERS
from decoders.training.train import Recordings
from envs.devices.profiles import HandLike
from envs.tasks import Task, make_task
from recordings import InputError
from recordings.support.columns import parse_dofs
from recordings.support.display import Displayed, Overview
from recordings.support.errors import listing, require
from recordings.support.files import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure


SWEEP = (
    *(f"latch:c={c:g}" for c in (0.25, 0.5, 1, 2, 4, 8, 16)),
    *(f"lowpass:a={a:g}" for a in (0.8, 0.9, 0.93, 0.97)),
    *(f"one-euro:min_cutoff_hz={hz:g}" for hz in (0.05, 0.2)),
)
DEAD_ZONES = (0.1, 0.2, 0.3)
FILES = ("sweep.csv", "trials.csv", "report.html")
_CONFIRMING_ROUNDS = 10


@dataclass(eq=False, repr=False)
class Tuning(Displayed):
    """What `tune` found.

    Parameters
    ----------
    smoother
        The one that it recommends.
    dead_zone
        The same, for the dead zone.
    confirmed
        On fresh seeds it was steadier than no smoother, beyond chance, and kept within the delay.
    finding
        In two sentences.
    sweep
        A row for each setting and DoF. The DoF `all` pools them.
    confirmation
        The trials on fresh seeds.
    dofs
        What the setting is for.
    control
        What it was found under.
    top_speed
        The same.
    """

    smoother: str
    dead_zone: ByDirection
    confirmed: bool
    finding: str
    sweep: pd.DataFrame
    confirmation: Results = field(repr=False)
    dofs: tuple[str, ...] = field(repr=False)
    control: str | None = None
    top_speed: float | None = None

    def _overview(self) -> Overview:
        facts = {"finding": self.finding, "notes": counted(self.confirmation.notes)}
        return Overview("Tuning", facts, [pooled(self.sweep).drop(columns="dof")])

    def plot(self) -> "Figure":
        """A Matplotlib figure of each setting's steadiness against its time to target."""
        max_delay_s = float(self.confirmation.settings["max_delay_s"])
        with plot_style():
            return first_figure(trade_off(self.sweep, (self.smoother, self.dead_zone), max_delay_s))

    def apply(self, model: ModelLike) -> Model:
        """The model with the recommendation as its own, under the control that it was found for."""
        loaded = load_model(model)
        if loaded.dofs != self.dofs:
            raise InputError(
                f"the tuning is for {listing(self.dofs)}, and the model for {listing(loaded.dofs)}."
            )
        return replace(loaded.responding(Recipe.of(self)), smoother=self.smoother)

    def write(self, out: PathLike, *, force: bool = False) -> Path:
        tables = {"sweep.csv": self.sweep, "trials.csv": self.confirmation.trials}
        best = self.smoother, self.dead_zone
        page = partial(tuning_page, self.finding, self.sweep, best, self.confirmation)
        return write_outputs(out, tables, page, force)


@takes_settings([name for name in SETTINGS if name not in ("gain", "dead_zone")])
def tune(
    recordings: Recordings | None = None,
    *,
    max_delay_s: float = 0.25,
    per_dof: bool = False,
    like: ModelLike | None = None,
    decoder: DecoderLike | None = None,
    features: str | None = None,
    selector: str | None = None,
    channels: int | None = None,
    smoothers: Sequence[str] | None = None,
    dead_zones: Sequence[float] | None = None,
    subjects: int = 1,
    dofs: Sequence[str] | None = None,
    rounds: int = 1,
    task: str | Task = "hold",
    hand: HandLike = "ideal",
    zone_deg: float | None = None,
    seed: int = 0,
    jobs: int = 1,
    progress: Progress | None = None,
    **settings: Any,
) -> Tuning:
    """Sweep smoothers and dead zones in closed loop, recommend one, and confirm it on fresh seeds.

    Steadiness is the hold time or, with an object, the share of trials completed. Delay is the time to
    target that a setting adds to that of no smoother.

    Parameters
    ----------
    recordings
        Build the subjects from these. Default: synthetic forearms.
    max_delay_s
        The time that a smoother may add to reaching a target.
    per_dof
        Give each DoF its own setting.
    like
        Take the decoder, features, channels, gains and control from this model. The decoder is
        trained again, since the model has seen the EMG that the subject is built from.
    decoder
        A name with settings, such as "ridge", a `Decoder` or a scikit-learn regressor.
    selector
        What chooses the channels. Default: all of them, or SAFE if `channels` is given.
    smoothers
        The smoothers to sweep, in place of the usual ones.
    dead_zones
        The same, for dead zones.
    subjects
        How many, or how many for each recording.
    rounds
        How many times each movement is tried in each task.
    task
        hold, egg or turn.
    zone_deg
        The width of a target's zone, in degrees. Default: the task's own.

    Returns
    -------
    Tuning
        The setting and its evidence. `apply` puts it into a model.
    """
    if not max_delay_s >= 0:
        raise InputError("the allowed delay cannot be negative.")
    steady = make_task(task)
    require(steady.name in ("hold", "egg", "turn"), "tune takes the task hold, egg or turn.")
    require(steady.name == "hold" or not per_dof, "--per-dof needs the hold task.")
    driven, asked = HandSettings(hand, zone_deg), Recipe(**settings)
    if like is None:
        (recipe,) = make_recipes(decoder, features, selector, channels, **settings)
    elif decoder or features or selector or channels:
        raise InputError("--model already sets the decoder, the features and the channels.")
    else:
        model = load_model(like).responding(asked)
        dofs = dofs or model.dofs
        gain = _gains_for(model, list(parse_dofs(as_list(dofs)).values()))
        recipe = replace(recipe_like(model), gain=gain, dead_zone=None)
        asked = recipe if model.control.integrates else asked
    with collected_warnings() as notes:
        makers, opened, chosen_dofs = cohort(recordings, subjects, dofs, seed, driven.profile)
        check_trials([steady], chosen_dofs, driven.profile)
        swept = as_list(smoothers, SWEEP)
        check_smoothers(swept, chosen_dofs)
        fitted, rows = fit_participants(makers, [recipe], jobs, progress)
        if any(one.model.dofs != chosen_dofs for one in fitted):
            raise InputError("recordings that are tuned together need the same DoFs.")
        sweep, finalists, final, fresh = Search(driven, seed, jobs, progress, steady).run(
            [Setting(*pair) for pair in product(["none", *swept], dead_zones or DEAD_ZONES)],
            SearchStage(fitted, rounds, "Sweeping"),
            lambda sweep: [_recommend(sweep, max_delay_s, chosen_dofs if per_dof else ())],
            SearchStage(fitted, _CONFIRMING_ROUNDS * rounds, "Confirming"),
        )
    confirmed, finding = _verdict(best := finalists[-1], final, max_delay_s)
    for row in fresh.trials:
        row["smoother"] = row.pop("setting")
    described = recipe.spelled().given | {
        "max_delay_s": str(max_delay_s),
        "seed": str(seed),
        "task": repr(steady),
    }
    notes = [RECORDED_NOTE if opened else SYNTHETIC_NOTE, *notes]
    inputs = {recording.name: recording.digest for recording in opened}
    confirmation = gather(
        "Tuning", rows.extend([fresh]), notes, described | driven.described, inputs
    )
    return Tuning(
        *best, confirmed, finding, sweep, confirmation, chosen_dofs, asked.control, asked.top_speed
    )


def _recommend(sweep: pd.DataFrame, max_delay_s: float, dofs: Sequence[str]) -> Setting:
    ranked, overall = steadiest_first(sweep, max_delay_s), steadiest(sweep, max_delay_s)[0]
    name = parse_spec(overall.smoother)[0]
    if not dofs:
        return overall
    family = ranked[[parse_spec(spec)[0] == name for spec in ranked["smoother"]]]
    shared, own, zones = settings_of(SMOOTHERS.create(overall.smoother)), [], []
    for dof in dofs:
        rows = family[family["dof"] == dof]
        zone: Any
        smoother, zone = rows.iloc[0][["smoother", "dead_zone"]] if len(rows) else overall
        values = settings_of(SMOOTHERS.create(smoother))
        own += [f"{key}.{dof}={value:g}" for key, value in values.items() if value != shared[key]]
        zones.append(float(zone))
    joint = "," if ":" in overall.smoother else ":"
    return Setting(joint.join([overall.smoother, ",".join(own)]).rstrip(",:"), tuple(zones))


def _verdict(best: Setting, checked: pd.DataFrame, max_delay_s: float) -> tuple[bool, str]:
    plain, tuned = checked.iloc[0], checked.iloc[-1]
    score, gained, within = steadiness(checked)
    did, unit = ("held for", " s") if score == "hold_time_s" else ("completed a share of", "")
    if best == BASELINE:
        return bool(plain[score] > 0), (
            f"No setting within a delay of {max_delay_s:g} s beat having no smoother, which {did} "
            f"{plain[score]:.2f}{unit}."
        )
    gain, margin = tuned[gained], tuned[within]
    if tuned["delay_s"] > max_delay_s + 1e-9:
        doubt = "it is slower than allowed"
    elif tuned["p_gain"] > ALPHA:
        doubt = "the gain may be chance, and more --rounds would tell"
    else:
        doubt = ""
    interval = f"95% interval of the gain: {gain - margin:.2f} to {gain + margin:.2f}{unit}"
    interval = (
        interval if margin > 0 else f"the same gain in every trial; p = {tuned['p_gain']:.2g}"
    )
    return not doubt, (
        f"The steadiest setting within a delay of {max_delay_s:g} s was {best}. On fresh seeds it "
        f"{did} {tuned[score]:.2f}{unit}, against {plain[score]:.2f}{unit} with no smoother "
        f"({interval}), and added "
        f"{tuned['delay_s']:.2f} s to the time to target, so it is "
        + (f"NOT confirmed: {doubt}." if doubt else "confirmed.")
    )


def _gains_for(model: Model, dofs: Sequence[str]) -> ByDirection:
    """The model's, for some of its DoFs in any order."""
    if isinstance(shared := as_setting(model.gains), float):
        return shared
    strange = [dof for dof in dofs if dof not in model.dofs]
    require(
        not strange, f"the model has a gain for each of its DoFs, and none for {listing(strange)}."
    )
    return as_setting(model.gains[[model.dofs.index(dof) for dof in dofs]])
