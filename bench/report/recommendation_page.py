"""The report of `recommend`."""

import pandas as pd

from bench.report.electrodes import ElectrodePicks, counts_picture, places_picture
from bench.report.movements import confusion_picture
from bench.report.page import Picture, Section, TableBlock, plot_style, provenance, render
from bench.tables.recommendation import Advice
from decoders import Model
from decoders.models import DECODERS
from recordings.core.dofs import movement_name
from recordings.support.errors import listing

_CONTROL = {
    "on_target": "On target",
    "false_activation": "False activation",
    "accuracy": "Accuracy",
}


def candidates_table(scores: pd.DataFrame) -> pd.DataFrame:
    titles = {"decoder": "Decoder", "features": "Features", "channel_count": "Channels"}
    titles |= {**_CONTROL, "r2_aligned": "Aligned R²", "merit": "Merit when choosing"}
    return _titled(scores, titles)


def _titled(table: pd.DataFrame, titles: dict[str, str]) -> pd.DataFrame:
    return table[list(titles)].rename(columns=titles)


def recommendation_page(advice: Advice, places: ElectrodePicks | None) -> str:
    sections = [
        Section("The choice", [TableBlock(_choice(advice.model))]),
        _candidates(advice),
        _electrodes(advice, places),
        _sittings(advice.sittings),
        recommended_movements(advice),
        _sets(advice.sets),
        Section("Each arm posture", [*map(TableBlock, postures_tables(advice.postures))]),
        _smoothers(advice.smoothers),
        provenance(advice.settings, advice.inputs),
    ]
    return render("Recommendation", advice.finding, advice.notes, sections)


def _choice(model: Model) -> pd.DataFrame:
    ways = [movement_name(dof, sign) for dof in model.dofs for sign in (1, -1)]
    gains = zip(ways, model.gains.ravel(), strict=True)
    speed = f", at a top speed of {model.top_speed:g}" if model.control.integrates else ""
    rows = {
        "Channels": ", ".join(model.channels),
        "Decoder": f"{DECODERS.label(model.decoder)}, on the features {model.meta['features']}",
        "Gains": ", ".join(f"{n} {g:.2f}" for n, g in gains if n in model.meta["movements"]),
        "Smoother": model.smoother,
        "Dead zone": f"{model.dead_zone}",
        "Control": model.control + speed,
        "Unfamiliar EMG": "rejected" if model.reject else "decoded like any other",
    }
    return pd.DataFrame(rows.items(), columns=["Part", "Setting"])


def _candidates(advice: Advice) -> Section:
    caption = (
        f"The choice comes first. Scores are from {advice.settings['set aside']}, which no choice "
        "saw, with gains and dead zone and before the smoother. The choice was made by merit: the "
        "share on target less false activation, cross-validated on the other data. A rival that "
        "lost in the first fold has that fold's merit and gains. The saved model is trained "
        "on all of the data."
    )
    return Section("Scores and runners-up", [TableBlock(candidates_table(advice.scores), caption)])


def _electrodes(advice: Advice, places: ElectrodePicks | None) -> Section:
    blocks: list[str | Picture | TableBlock] = []
    if places and places.by_safe:
        own, chosen = listing(places.by_safe, 24), listing(places.chosen, 24)
        blocks.append(f"SAFE's own pick was {own}, and the final one is {chosen}.")
    with plot_style():
        blocks += [places_picture(places)] if places else []
        if len(table := advice.electrodes) > 1:
            scores = {"accuracy": "Accuracy", "r2_aligned": "Aligned R²"}
            scores = {name: title for name, title in scores.items() if table[name].notna().any()}
            caption = (
                f"{table['decoder'].iloc[0]}, on the same unseen EMG and with the same gains. "
                "These scores had no say in the choice, and on so few repetitions a small "
                "difference is chance."
            )
            blocks += [counts_picture(table, scores, caption)] if scores else []
            roles = table["role"].map({"chosen": "chosen", "start": "SAFE's own", "other": ""})
            titles = {"channel_count": "Electrodes", "role": "Pick", **scores}
            titles |= {"on_target": "On target", "channels": "Channels"}
            blocks.append(TableBlock(_titled(table.assign(role=roles), titles)))
    return Section("Electrodes", blocks)


def _sittings(sittings: pd.DataFrame) -> Section | None:
    if sittings.empty:
        return None
    titles = {"trained_on": "Trained on", "tested_on": "Tested on", **_CONTROL}
    caption = "The chosen decoder, channels and gains, trained without the later recording."
    return Section("From one sitting to the next", [TableBlock(_titled(sittings, titles), caption)])


def movements_table(movements: pd.DataFrame) -> pd.DataFrame:
    titles = {"movement": "Movement", "on_target": "On target", "accuracy": "Accuracy"}
    titles |= {"separate": "Separate", "mistaken_for": "Most often taken for"}
    titles |= {"mistaken": "How often", "frames": "Frames"}
    separate = movements["separate"].map({True: "yes", False: "not yet"})
    worded = movements.assign(separate=separate.where(movements["enough_frames"], "too few frames"))
    return _titled(worded, titles)


def recommended_movements(advice: Advice) -> Section:
    with plot_style():
        named = advice.confusion.assign(decoder=advice.model.meta["decoder"], subject="")
        pictures = [confusion_picture(named)] if len(named) else []
    caption = (
        "Shares of each movement's steady frames, on the same unseen EMG. Practise a movement that "
        "is not yet separate and record again, or leave it out with --keep or --dof."
    )
    return Section("Movements", [TableBlock(movements_table(advice.movements), caption), *pictures])


def sets_table(sets: pd.DataFrame) -> pd.DataFrame:
    return _titled(
        sets, {"size": "Size", "movements": "Best movements, for --keep SIZE", **_CONTROL}
    )


def _sets(sets: pd.DataFrame) -> Section | None:
    caption = (
        "A linear discriminant chose each set, by cross-validation on the other data. The chosen "
        "decoder was then trained on that set, and scored on the same unseen EMG as above."
    )
    return (
        Section("Fewer movements", [TableBlock(sets_table(sets), caption)]) if len(sets) else None
    )


def postures_tables(postures: pd.DataFrame) -> list[pd.DataFrame]:
    return [_titled(postures, {"posture": "Posture", **_CONTROL})] if len(postures) > 1 else []


def _smoothers(smoothers: pd.DataFrame) -> Section | None:
    if smoothers.empty:
        return None
    titles = {"smoother": "Smoother", "dead_zone": "Dead zone", "hold_time_s": "Hold time (s)"}
    titles |= {"delay_s": "Added delay (s)", "delay_se_s": "Its standard error"}
    titles |= {"failed": "Failed", "trials": "Trials"}
    caption = (
        "The longest hold wins, if its delay plus one standard error is allowed. These simulated "
        "trials made the choice, so they are no scores to quote."
    )
    return Section("Smoothers, in simulation", [TableBlock(_titled(smoothers, titles), caption)])
