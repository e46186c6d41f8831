"""Experiments with people: from a plan's file to the figures of a paper.

An experiment is a folder. `planning.py` makes it, and `folder.py` opens it.

    plan.toml       the frozen plan
    record.json     all that was decided, in order: plans, people, withdrawals and looks at results
    schedule.csv    the code of each block, and key.csv the condition of each code
    sessions/       a file for each person and day, which alone says what has been done
    report.html     with its tables beside it, and figures/
    rehearsal/      the same sessions and report, of simulated subjects
"""
