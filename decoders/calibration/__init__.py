"""What a model keeps of its calibration: the sittings, their movements and where the electrodes lay."""
