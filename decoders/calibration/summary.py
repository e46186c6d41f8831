"""What stands in for a sitting's EMG, where the decoder can learn from means and covariances."""

from dataclasses import dataclass

from decoders.calibration.signature import Held
from decoders.data.moments import Moments


@dataclass(frozen=True, eq=False)
class Summary:
    """Its first fields are those of the recording that it replaces."""

    name: str
    subject: str
    """Empty unless it was stated."""
    channels: tuple[str, ...]
    envelope: bool
    cued: bool
    duration_s: float
    held: Held
    described: tuple[str, ...]
    """The channels of `moments`, which are those that the model used."""
    moments: Moments | None
    """None if the sitting was too short to give any."""
