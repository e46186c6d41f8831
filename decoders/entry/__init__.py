"""The public functions that draw on every layer below: `train` may top up, and `decode` checks the fit."""
