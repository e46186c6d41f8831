"""`reproduce people`: what simulation predicts, beside what real people did."""

from bench.jobs.reproductions.people.checks import run

__all__ = ["run"]
