"""Answers each line of input with the closed loop's pace, as a multiple of real time.

It uses only what earlier commits have too, so that it can be run on their source.
"""

import sys
import time

import numpy as np

from bench.running.loop import Rig, run_trial
from decoders import Controller, train
from envs import Hold, simulated_subject
from envs.tasks.calibration import NIEVEEN_DOFS, both_ways

TRIAL_S = 10.5

subject, rng = simulated_subject(), np.random.default_rng(0)
model = train(subject.calibrate(NIEVEEN_DOFS, rng), features="mav:pairs=true")
rig = Rig(Controller(model, "latch"))
rig.controller.guarded = "guarded" in sys.argv  # `simulate` has no guard, and a session has one
goals = Hold().goals(NIEVEEN_DOFS, both_ways(NIEVEEN_DOFS), rng)[::4]
for _ in sys.stdin:
    start = time.process_time()
    for goal in goals:
        run_trial(subject.sit(NIEVEEN_DOFS, rng), rig, Hold(), goal)
    print(len(goals) * TRIAL_S / (time.process_time() - start), flush=True)
