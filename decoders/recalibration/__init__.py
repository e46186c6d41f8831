"""Bringing a model up to date after the electrodes have moved: the check, top-up, reseat and updates."""
