import io

import numpy as np
import pytest
from PIL import Image, ImageSequence

from envs.animation import animate, run_with_gl


def test_a_film_keeps_real_time_while_the_hand_stands_still():
    if not run_with_gl({"dofs": ["grip"], "positions": [[0]], "targets": [[0]]}):
        pytest.skip("it needs OpenGL")

    def frames_ms(positions):
        film = Image.open(io.BytesIO(animate(["grip"], positions, 0 * positions + 0.5)))
        return [frame.copy().info["duration"] for frame in ImageSequence.Iterator(film)]

    assert frames_ms(np.repeat([[0.0], [0.3], [0.6]], [30, 3, 60], axis=0)) == [1000, 100, 2000]
    assert len(frames_ms(np.zeros((60, 1)))) == 1
