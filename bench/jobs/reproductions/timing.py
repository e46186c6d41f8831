"""Is a decoder's accuracy bought with lag, or with the rhythm of the protocol?"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from bench.jobs.evaluation.replay import score_held_out
from bench.jobs.reproductions.base import Outcome, Request
from bench.jobs.simulation.participants import Participant
from bench.jobs.simulation.recorded import from_recording
from bench.report.reproduction_page import Account, Plot
from bench.running.seeds import stream_of
from decoders import Controller, Model, train
from decoders.scoring.held_out import HeldOut, whole
from decoders.scoring.splits import within
from recordings import FRAME_HZ, Recording
from recordings.core.dofs import parse_movement
from recordings.core.frames import frame_end
from recordings.core.structure import find_movements

DECODERS = ("ridge", "krr", "temporal", "graded")

_STEP_S, _STEP_REPEATS = 2, 10
_LEGEND = {
    "r2": "Held-out R², as a mean over DoFs. Every column is a median over the recordings.",
    "r2_irregular": "The same, with the movements shuffled and made from half to twice as long.",
    "rise_50_s": "Time for the estimate to cover half of its way after an abrupt contraction.",
    "rise_90_s": "Time to cover 90% of it.",
    "fall_50_s": "Time to fall halfway back after an abrupt release.",
}
_NOTES = [
    "R² is measured on real held-out EMG. The steps behind the delays are simulated, from EMG that "
    "is rebuilt from each person's recording."
]


def irregular(test: HeldOut, rng: np.random.Generator) -> Recording:
    """The held-out movements in random order, each cut or drawn out in its middle and in the rest
    that follows, to between half and twice the length. Every sample is real and unfiltered."""
    part = test.recording.crop(test.spans)
    movements, pieces = find_movements(part), []
    for movement, following in zip(movements, [*movements[1:], None], strict=True):
        end = min(
            following.start if following else part.samples,
            *(b for _, b in part.runs if b >= movement.stop),
        )
        spans = (movement.start, movement.stop), (movement.stop, end)
        pieces.append(np.concatenate([_retimed(start, stop, rng) for start, stop in spans]))
    order = np.concatenate([pieces[index] for index in rng.permutation(len(pieces))])
    emg, labels = part.emg[order], part.require_labels()[order]
    return replace(part, emg=emg, labels=labels, run_starts=(0,), movements=None, repetitions=None)


def _retimed(start: int, stop: int, rng: np.random.Generator) -> np.ndarray:
    samples, middle = np.arange(start, stop), (stop - start) // 2
    change = round(len(samples) * (2 ** rng.uniform(-1, 1) - 1))
    if change <= 0:
        return np.delete(samples, slice(middle + change // 2, middle - change // 2))
    # The middle is played backwards and forwards again, twice, which makes no jump.
    back = samples[middle - change // 8 : middle + change // 8][::-1]
    turn = middle + change // 8
    return np.concatenate([samples[:turn], back, back[::-1], back, back[::-1], samples[turn:]])


def step_delays(participant: Participant, model: Model, seed: int) -> pd.DataFrame:
    """Time for the estimate to cover 50% and 90% of its way after an abrupt contraction or release."""
    body, dofs = participant.subject.body, participant.dofs
    controller, frames, rows = Controller(model), _STEP_S * FRAME_HZ, []
    counts = np.diff([frame_end(frame, body.rate_hz) for frame in range(3 * frames + 1)]).tolist()
    for movement in participant.movements:
        dof, sign = parse_movement(movement)
        efforts = np.zeros((3 * frames, len(dofs)))
        efforts[frames : 2 * frames, dofs.index(dof)] = 0.7 * sign
        responses = []
        for repeat in range(_STEP_REPEATS):
            controller.reset()
            emg = body.start(dofs, stream_of(seed, movement, repeat), 0)(efforts, counts)
            responses.append(sign * controller.process(emg).estimates[:, dofs.index(dof)])
        rest, up, down = np.mean(responses, axis=0).reshape(3, frames)
        low, high = rest[frames // 2 :].mean(), up[frames // 2 :].mean()
        if high - low > 0.1:  # otherwise there is no response to time
            rise = (up - low) / (high - low)
            covered = {
                "rise_50_s": rise >= 0.5,
                "rise_90_s": rise >= 0.9,
                "fall_50_s": down <= (low + high) / 2,
            }
            rows.append(
                {name: (np.append(c, True).argmax() + 1) / FRAME_HZ for name, c in covered.items()}
            )
    return pd.DataFrame(rows)


def _measure(recording: Recording, decoder: str, seed: int) -> dict[str, object]:
    fold = within(recording)[-1]
    model, test = train(fold.training, decoder), fold.tests[0]
    tests = {"r2": test, "r2_irregular": whole(irregular(test, stream_of(seed, recording.name)))}
    scores = {
        n: pd.DataFrame(score_held_out(model, t, {}).scores)["r2"].mean() for n, t in tests.items()
    }
    participant = from_recording(recording, seed)
    delays = step_delays(participant, train(participant.training, decoder), seed)
    return {"decoder": decoder, "recording": recording.name, **scores, **delays.median()}


def run(request: Request) -> Outcome:
    work = [
        partial(_measure, one, decoder, request.seed)
        for decoder in request.decoders or DECODERS
        for one in request.recordings
    ]
    table = pd.DataFrame(request.run(work, "Timing decoders"))
    table = table.reindex(columns=["decoder", "recording", *_LEGEND])
    summary = table.groupby("decoder", sort=False).median(numeric_only=True).reset_index()
    finding = " ".join(
        f"{row['decoder']} has R² {row['r2']:.2f}, or {row['r2_irregular']:.2f} with irregular "
        + (
            f"timing, and rises halfway in {row['rise_50_s']:.2f} s."
            if pd.notna(row["rise_50_s"])
            else "timing, and does not answer a step."
        )
        for row in summary.to_dict("records")
    )
    accuracy = table.rename(columns={"r2": "as recorded", "r2_irregular": "irregular"})
    accuracy = accuracy.melt("decoder", ["as recorded", "irregular"], "timing", "score")
    delays = table.melt("decoder", list(_LEGEND)[2:], "delay", "seconds")
    spread = "Mean and standard error over the recordings."
    plots = [
        Plot(accuracy, "decoder", "timing", {"score": "Held-out R²"}, spread),
        Plot(delays, "decoder", "delay", {"seconds": "Delay after a step (s)"}, spread),
    ]
    return Outcome(table, Account("Accuracy and lag", finding, summary, _LEGEND, plots, _NOTES))
