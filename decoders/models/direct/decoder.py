"""Two-site proportional control, with a switch between joints by co-contraction."""

import copy
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from decoders.data.training_set import TrainingSet
from decoders.models.base import Decoder
from decoders.models.direct.joints import joint_moves, joint_order
from decoders.models.direct.sites import find_sites
from recordings import FRAME_HZ
from recordings.support.columns import find_columns
from recordings.support.errors import InputError, listing, require

SITES = ("flexor", "extensor")
THRESHOLDS = ("lower", "upper", "switch")
ONSET = 0.2
"""The estimate at a lower threshold. It is the usual dead zone, which so takes nothing more away."""
SETTLING_FRAMES = 12
"""Until a new mains filter has settled, hum passes it on both sites, as a co-contraction would."""
_MOST_SHARE = 5


@dataclass
class Direct(Decoder):
    """The first site to pass its lower threshold drives the current joint, until it lets go.

    The joint is held for the first `window_s` of a contraction. If both sites are past their switch
    thresholds in that time, the next joint becomes current, and both must relax before anything moves.

    Nothing moves in the first 0.4 s of a stream.

    A threshold is a share of the way from rest to the calibrated contraction: one number, or one for
    each site, as in "0.1,0.2". By default each is set from the calibration.
    """

    features: ClassVar[str] = "electrode"
    simultaneous: ClassVar[bool] = False
    switches: ClassVar[bool] = True
    sites: str | None = None
    """The channels over the flexors and the extensors, as in "3,7"."""
    joints: str | None = None
    """Those to cycle through, as in "grip,rotation". Default: every DoF and grip."""
    lower: str | None = None
    upper: str | None = None
    """For full speed."""
    switch: str | None = None
    window_s: float = 0.27
    """Longer than a clinic's usual 0.1 to 0.2, since it includes the rise of a smoothed amplitude."""

    def __post_init__(self) -> None:
        require(0.03 <= self.window_s <= 1, "window_s must be from 0.03 to 1.")
        for name in THRESHOLDS:
            _shares(name, getattr(self, name))

    def fit(self, data: TrainingSet) -> None:
        require(
            len(set(data.names)) == len(data.names) and not data.logarithmic,
            "direct needs one amplitude for each channel. Use the features rms, mav or envelope.",
        )
        require(data.features.min() >= 0, "direct needs amplitudes, such as rms, not logarithms.")
        require(len(data.names) > 1, "direct needs two channels that carry a signal.")
        sites = find_sites(data, self._named(data))
        self.columns_, self.contractions_ = sites.columns, sites.contractions
        self.rest_, self.full_, self.thresholds_ = sites.rest, sites.full, sites.thresholds
        for row, name in zip(self.thresholds_, THRESHOLDS, strict=True):
            if (shares := _shares(name, getattr(self, name))) is not None:
                row[:] = self.rest_ + shares * (self.full_ - self.rest_)
        if self.switch is None:
            self.thresholds_[2] = np.maximum(self.thresholds_[2], self.thresholds_[0])
        self._check_order()
        own = int(np.abs(self.contractions_[0]).argmax())
        self.joints_ = joint_order(data.dofs, self.joints, own)
        self.moves_ = joint_moves(data.dofs, self.joints_)
        self.window_frames_ = round(self.window_s * FRAME_HZ)

    def _named(self, data: TrainingSet) -> list[int]:
        if self.sites is None:
            return []
        names = [data.channels[at] for at in find_columns(str(self.sites), data.channels)]
        require(len(set(names)) == len(names) == 2, "direct needs two sites, as in sites=3,7.")
        if absent := [name for name in names if name not in data.names]:
            raise InputError(f"the site {listing(absent)} is flat, or was not selected.")
        return [data.names.index(name) for name in names]

    def _check_order(self) -> None:
        lower, upper, switch = self.thresholds_
        require(
            (lower < upper).all() and (lower <= switch).all(),
            "a site's lower threshold must lie below its upper and its switch threshold.",
        )

    @property
    def used_features(self) -> np.ndarray:
        return self.columns_

    @property
    def shares(self) -> np.ndarray:
        """`THRESHOLDS` × `SITES`, from 0 at rest to 1 at the calibrated contraction."""
        return self.as_shares(self.thresholds_)

    def as_shares(self, amplitudes: np.ndarray) -> np.ndarray:
        return (amplitudes - self.rest_) / (self.full_ - self.rest_)

    def with_threshold(self, name: str, site: int, share: float) -> "Direct":
        """A copy with one threshold moved. Its settings say so too, so retraining keeps it."""
        changed, row = copy.deepcopy(self), THRESHOLDS.index(name)
        changed.thresholds_[row, site] = (self.rest_ + share * (self.full_ - self.rest_))[site]
        setattr(changed, name, ",".join(f"{value:.4g}" for value in changed.shares[row]))
        changed.__post_init__()
        changed._check_order()
        return changed

    def reset(self) -> None:
        self._driver, self._age, self._spent = 0, 0, False
        self._settling = SETTLING_FRAMES
        self.levels = np.zeros(2)
        """Each site's latest amplitude, as a share."""
        self.restart()

    def restart(self) -> None:
        """Go back to the first joint."""
        self._turn = 0

    def interrupt(self) -> None:
        """Samples were lost. The joint stays current, and both sites must relax before it moves."""
        self._spent = True

    @property
    def joint(self) -> int:
        return int(self.joints_[self._turn])

    def predict(self, features: np.ndarray) -> np.ndarray:
        amplitudes, (lower, upper, switch) = features[:, self.columns_], self.thresholds_
        drives = (amplitudes - lower) / (upper - lower)
        both = (amplitudes > switch).all(axis=1).tolist()
        estimates = np.zeros((len(features), self.moves_.shape[2]))
        self.frame_joints = np.empty(len(features), dtype=int)
        for frame, drive in enumerate(drives.tolist()):
            if self._drives(drive, both[frame]):
                size = ONSET + (1 - ONSET) * min(drive[self._driver], 1)
                estimates[frame] = size * self.moves_[self._turn, self._driver]
            self.frame_joints[frame] = self.joint
        self.levels = self.as_shares(amplitudes[-1]) if len(features) else self.levels
        return estimates

    def _drives(self, drive: list[float], both: bool) -> bool:
        """Take in one frame, and say whether a site moves the joint in it."""
        settled, self._settling = self._settling == 0, max(self._settling - 1, 0)
        if max(drive) <= 0:
            self._age, self._spent = 0, False
            return False
        if self._spent:
            return False
        if self._age == 0 or drive[self._driver] <= 0:
            self._driver = int(drive[1] > drive[0])
        self._age += 1
        if len(self.joints_) == 1 or self._age > self.window_frames_:
            return settled
        if both and settled:
            self._turn, self._spent = (self._turn + 1) % len(self.joints_), True
        return False


def _shares(name: str, text: str | float | None) -> np.ndarray | None:
    if text is None:
        return None
    try:
        shares = np.broadcast_to([float(part) for part in str(text).split(",")], 2)
    except ValueError:
        raise InputError(f"{name} must be a number, or one for each site, not '{text}'.") from None
    within = ((shares > 0) & (shares <= _MOST_SHARE)).all()
    require(bool(within), f"{name} must be above 0 and at most {_MOST_SHARE}.")
    return shares
