"""Draw the README's film. Give it the tutorial's recording, `myo/12548-training.h5`.

The controller is `graded`, fitted to the first four repetitions of each movement. The film shows
the start of the fifth, for every movement in turn.
"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

import handbench as hb
from envs.render import HandRenderer

SIDE, WIDTH, STRIDE = 280, 420, 3
WORDS = ("flex", "extend", "towards the thumb", "towards the little finger", "palm down", "palm up")


def traces(emg: np.ndarray, words: str) -> Image.Image:
    image = Image.new("RGB", (WIDTH, SIDE), "white")
    pen, row = ImageDraw.Draw(image), (SIDE - 40) / emg.shape[1]
    for number, channel in enumerate(emg.T):
        heights = 36 + row * (number + 0.5 - channel / 200)
        pen.line(np.c_[np.linspace(0, WIDTH, len(emg)), heights].ravel().tolist(), "#2a6f97")
    pen.text((10, 8), f"Real EMG. Cue: {words}", "black", font_size=18)
    return image


def main(path: str) -> None:
    recording, images = hb.open_recording(path), []
    emg, labels, rate = np.asarray(recording.emg), recording.require_labels(), recording.rate_hz
    cued = np.asarray(labels).any(axis=1)
    onsets = [np.flatnonzero(np.diff(cued[a:b].astype(int)) > 0) + a for a, b in recording.runs]
    fifth = [(start, own[4]) for (start, _), own in zip(recording.runs, onsets, strict=True)]
    seen = recording.crop([(start, onset - round(3 * rate)) for start, onset in fifth])
    model = hb.recommend(seen, decoders="graded", selector="all", curve=False).model
    with HandRenderer(model.dofs, SIDE, SIDE) as renderer:
        for words, (_, onset) in zip((*WORDS, "fist"), fifth, strict=True):
            first, shown, last = (onset + round(seconds * rate) for seconds in (-2.5, -0.5, 2.5))
            output = hb.Controller(model).process(emg[first:last])
            positions = hb.Hand(model.dofs).follow(output.commands)[0]
            still = np.array(traces(emg[shown:last], words))
            for end, position in zip(output.ends[::STRIDE], positions[::STRIDE], strict=True):
                if (at := WIDTH * (first + end - shown) // (last - shown)) >= 0:
                    frame = np.hstack([still, renderer.draw(position)])
                    frame[36:, at : at + 2] = 230, 120, 20
                    images.append(Image.fromarray(frame))
    out, duration = Path(__file__).with_name("images") / "film.webp", 1000 * STRIDE // hb.FRAME_HZ
    images[0].save(
        out,
        save_all=True,
        append_images=images[1:],
        duration=duration,
        quality=50,
        minimize_size=True,
    )


if __name__ == "__main__":
    main(sys.argv[1])
