"""The frame clock: 30 frames a second of signal, cut by sample count without drift."""

FRAME_HZ = 30


def frame_end(frame: int, rate_hz: float) -> int:
    """Samples consumed once `frame` frames are complete. 1000 Hz gives 33, 66, 100, …"""
    return int(frame * rate_hz / FRAME_HZ + 1e-6)
