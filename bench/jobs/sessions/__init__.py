"""Live sessions. Start at `live`, in `live.py`.

    SampleSource -> Intake -> FrameCutter -> HandDriver -> Outlets
                                  |-> SignalWatch, which spoils steps -> Agenda -> the current Step
                                  `-> Journal -> the session's file

A session is a list of steps, which `Planner.session` writes out: signal check, cues, training, and
for each condition a block of free control, practice, trials and questions. `Engine` builds the parts,
gives each those below it that it uses, and passes every frame through them. It knows no particular
source or outlet.

Control waits for nothing else. Each window is a process, which is sent the latest view and may skip
some. Each stream, each real hand, training and the file have a thread.
"""
