"""Noticing, in every frame, that an electrode gives something other than EMG."""
