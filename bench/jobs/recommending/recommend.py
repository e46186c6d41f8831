"""`recommend`: one person's channels, decoder, gains, smoother and dead zone."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import pandas as pd

from bench.jobs.inputs import as_list, open_with_dofs
from bench.jobs.recipes import Decoders
from bench.jobs.recommending.candidates import (
    Candidate,
    Entry,
    try_entry,
)
from bench.jobs.recommending.channels import DEFAULT_SELECTOR, choose_channels, curve_rows
from bench.jobs.recommending.contest import Contest
from bench.jobs.recommending.field import field_for
from bench.jobs.recommending.movements import by_movement
from bench.jobs.recommending.parts import (
    aligned,
    choosing_folds,
    cut_out,
    set_aside,
    unseen_postures,
)
from bench.jobs.recommending.recommendation import Recommendation
from bench.jobs.recommending.sets import sets_table, with_best_set
from bench.jobs.recommending.sittings import forward_folds, sittings_table
from bench.jobs.recommending.smoothing import (
    ZONE_DEG,
    choose_latch,
    choose_setting,
    dead_zones_for,
    safest_dead_zone,
)
from bench.jobs.simulation.blocks import stand_in
from bench.jobs.simulation.evidence import RECORDED_NOTE
from bench.jobs.simulation.sweeps import BASELINE, Setting
from bench.report.electrodes import ElectrodePicks
from bench.running.conditions import with_poses
from bench.running.parallel import Progress, collected_warnings, run_jobs
from decoders import Model
from decoders.control.keywords import takes_settings
from decoders.control.model import RECOMMEND
from decoders.control.recipe import IF_NEEDED, SETTINGS, Recipe
from decoders.data.preparation import live_channels
from decoders.models import make_decoder
from decoders.models.base import assessing
from decoders.scoring.frames import HeldOutFrames, join_frames
from decoders.scoring.held_out import Fold
from decoders.selection import SELECTORS, SelectorLike
from decoders.training.train import Recordings
from envs.devices.linking import tell_of_idle
from envs.devices.profiles import HandLike
from envs.hand import Hand
from recordings import InputError
from recordings.core.control import Control
from recordings.core.dofs import on_hand
from recordings.support.errors import Caveat, listing, require, warn


@takes_settings([name for name in SETTINGS if name not in ("gain", "dead_zone")])
def recommend(
    recordings: Recordings,
    *,
    channels: int | None = None,
    selector: SelectorLike = DEFAULT_SELECTOR,
    max_delay_s: float = 0.25,
    decoders: Decoders = None,
    dofs: Sequence[str] | None = None,
    keep: int | None = None,
    hold_out_posture: str | None = None,
    hand: HandLike = "ideal",
    curve: bool | None = None,
    seed: int = 0,
    jobs: int = 1,
    progress: Progress | None = None,
    **settings: Any,
) -> Recommendation:
    """Fit a controller to the person who made `recordings`.

    A part of each recording is set aside, and scores the result. On the remainder, channels, decoder
    and gains are chosen by cross-validation, and smoother and dead zone by simulating `hand`. The first of
    `decoders` is kept unless another clearly beats it. The model is then trained on everything.

    Parameters
    ----------
    recordings
        One person's recordings, oldest first, as objects or paths.
    channels
        How many channels to use. Default: all of an armband that `mixture` decodes, and otherwise
        the fewest that lose nothing clear.
    selector
        What chooses them, for the first of `decoders`: a name with settings, or a `Selector`. Only
        the default one gives way to all channels, where those do better.
    max_delay_s
        The time that a smoother may add to reaching a target.
    decoders
        The candidates, in place of the usual ones, which begin with `mixture` if the labels are cues.
    dofs
        The DoFs to keep. "label=joint" renames one, and "rotation+" keeps one direction.
    keep
        Fit the controller to the best set of this many movements. Default: to all of them.
    hold_out_posture
        Set this arm posture aside, in place of the last repetitions.
    curve
        Whether to score the choice with fewer channels and with fewer movements too. Default: yes,
        but with fewer channels only if a selector has to run anyway.

    Returns
    -------
    Recommendation
        It always has a `model`, so look at `usable` before you save that.
    """
    require(max_delay_s >= 0, "the allowed delay cannot be negative.")
    asked = Recipe(**settings)
    named = as_list(decoders)
    for decoder in named:
        make_decoder(decoder)
    with collected_warnings() as notes:
        pool = aligned(open_with_dofs(recordings, dofs))
        field = field_for(pool, named, asked, channels)
        first = field.entries[0].name or field.entries[0].recipe.decoder
        assert first is not None
        if keep is not None:
            part = set_aside(pool, hold_out_posture).training
            search = partial(choose_channels, part, selector, channels, first, False)
            pool = with_best_set(
                pool, part, search().picked if channels else live_channels(part), keep
            )
        asked.check(pool[0].dofs)
        device = Hand(list(filter(on_hand, pool[0].dofs)), hand).device
        tell_of_idle(pool[0].dofs, device)
        final = set_aside(pool, hold_out_posture)
        final = cut_out(final) if field.usual else final
        if unseen := unseen_postures(final):
            warn(
                f"The scores are from an arm posture that was held out: {listing(unseen)}. "
                "The model itself is trained on every posture."
            )
        folds = choosing_folds(final.training)
        search = partial(
            choose_channels, final.training, selector, channels, first, curve, field.keeps_all
        )
        insist = SELECTORS.label(selector) != DEFAULT_SELECTOR
        contest = Contest(
            field, final.training, folds, jobs, progress, Control.of(asked.control), insist
        )
        choice, candidates, spare = contest.run(search, channels)
        best = contest.winner(candidates)
        driven = [model.responding(asked) for model in best.models]
        setting, smoothers = _smoothing(
            replace(best, models=driven), folds, device, max_delay_s, seed, jobs, progress
        )
        # Every choice has now been made, and only now is the part that was set aside looked at.
        ranked = sorted([*candidates, *spare], key=lambda one: (one is not best, -one.merit))
        onwards = forward_folds(pool)
        points = choice.to_score(best.entry.channels) if curve is not False else []
        # With cues, brief training scores as well, so only the choice needs more.
        brief = [pool[0].cued and one.entry.brief and one is not best for one in ranked]
        tests = [
            (one, replace(one.entry, brief=own), final)
            for one, own in zip(ranked, brief, strict=True)
        ]
        tests += [(best, tests[0][1], fold) for fold in onwards]
        tests += [(best, replace(best.entry, channels=names), final) for _, names in points]
        model, tested = _scored(partial(tests[0][1].train, pool), tests, setting, jobs, progress)
        sets = pd.DataFrame()
        if curve is not False and pool[0].cued:
            seen = best.entry.channels if channels else list(choice.live)
            sets = sets_table(best.entry, final, seen, tested[0], jobs, progress)
    chosen, frames = tested[0]
    later, on_curve = tested[len(ranked) :][: len(onwards)], tested[len(ranked) + len(onwards) :]
    model = model.responding(replace(asked, gain=best.models[0].gain, dead_zone=setting.dead_zone))
    made = replace(
        model.recipe, decoder=model.meta["decoder"], selector=RECOMMEND, channels=channels
    )
    made = replace(made, gain=IF_NEEDED, dead_zone=None)
    model = with_poses(replace(model, smoother=setting.smoother, recipe=made), device)
    model.meta["selector"] = RECOMMEND
    described = {"set aside": final.name, "channels": channels, "max_delay_s": max_delay_s}
    described["cued"] = pool[0].cued
    inputs = {recording.name: recording.digest for recording in pool}
    advice = Recommendation(
        model,
        _scores(ranked, tested),
        by_movement(frames, chosen, join_frames(best.held_out)),
        smoothers,
        notes,
        described | {"selector": SELECTORS.label(selector), "hand": hand, "seed": seed},
        inputs,
        pd.DataFrame(frames.confusion(chosen).counts()),
        sittings_table(onwards, later),
        pd.DataFrame(
            curve_rows([(p[0], *found) for p, found in zip(points, on_curve, strict=True)])
        ),
        sets,
        pd.DataFrame(frames.by_posture(chosen)),
        ElectrodePicks(pool[0].channels, pool[0].electrodes, model.channels, choice.by_safe),
    )
    return replace(advice, notes=[*advice.caveats(), *notes])


def _scored(
    train_on_all: Callable[[], Model],
    tests: Sequence[tuple[Candidate, Entry, Fold]],
    setting: Setting,
    jobs: int,
    progress: Progress | None,
) -> tuple[Model, list[tuple[Model, HeldOutFrames]]]:
    """The final model, and each test's with its candidate's gains. No test is run twice."""
    keys = [(id(r.recipe), r.channels, r.brief, id(fold)) for _, r, fold in tests]
    work = {key: partial(try_entry, *test[1:]) for key, test in zip(keys, tests, strict=True)}
    label = "Training, and scoring on unseen EMG"
    model, *results = run_jobs(
        cast(list[Any], [train_on_all, *work.values()]), jobs, progress, label
    )
    found, tested = dict(zip(work, results, strict=True)), []
    for key, (one, _, _) in zip(keys, tests, strict=True):
        trained, frames = found[key]
        trained = trained.adjusted(gain=one.models[0].gain, dead_zone=setting.dead_zone)
        tested.append((trained, frames))
    return model, tested


def _smoothing(
    best: Candidate,
    folds: Sequence[Fold],
    hand: HandLike,
    max_delay_s: float,
    seed: int,
    jobs: int,
    progress: Progress | None,
) -> tuple[Setting, pd.DataFrame]:
    dofs, steady = best.models[0].dofs, bool(assessing(best.models[0].decoder))
    if steady and best.models[0].control.integrates:  # a smoother would only make the hand run on
        return BASELINE._replace(dead_zone=safest_dead_zone(best)), pd.DataFrame()
    try:
        require(
            any(map(on_hand, dofs)),
            f"no label is a DoF of the hand. Map one onto a joint with --dof {dofs[0]}=grip.",
        )
        pairs = [*zip(folds, best.models, strict=True)][-1 if steady else 0 :]
        subjects = [stand_in(fold, model) for fold, model in pairs]
        require(all(one.movements for one in subjects), "no DoF of the hand was held long enough.")
    except InputError as error:
        warn(f"The smoother and the dead zone are defaults, as nothing could be simulated: {error}")
        return BASELINE, pd.DataFrame()
    warn(Caveat(f"The smoother and the dead zone were chosen in simulation. {RECORDED_NOTE}"))
    warn(
        Caveat(
            f"The simulated targets were {ZONE_DEG:g}° wide. The default ones of live, simulate and tune "
            f"are narrower, and so give far shorter holds. Pass --zone-deg {ZONE_DEG:g} or, for a first "
            "session, --protocol everyday."
        )
    )
    if steady:
        return choose_latch(
            subjects[0], safest_dead_zone(best), hand, max_delay_s, seed, jobs, progress
        )
    return choose_setting(subjects, dead_zones_for(best), hand, max_delay_s, seed, jobs, progress)


def _scores(ranked: list[Candidate], tested: list[tuple[Model, HeldOutFrames]]) -> pd.DataFrame:
    """A row for each candidate, with the choice first."""
    return pd.DataFrame(
        {"decoder": model.meta["decoder"], "channel_count": len(model.channels)}
        | {"chosen": one is ranked[0], "merit": one.merit, **frames.control_scores(model)}
        | {"r2_aligned": frames.r2, "channels": " ".join(model.channels)}
        | {"features": model.meta["features"]}
        for one, (model, frames) in zip(ranked, tested, strict=False)
    )
