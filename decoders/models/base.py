"""What a decoder is."""

from typing import Any, ClassVar, NamedTuple, Protocol, cast

import numpy as np

from decoders.data.training_set import TrainingSet
from decoders.features import FEATURES
from decoders.features.raw import RawWindows

_BATCH_FRAMES = 64


class Decoder(Protocol):
    """Turns features into positions. Subclass it as a dataclass, and write `fit` and `predict`.

    `fit` keeps what it learns in attributes whose names end in an underscore. Those are what a
    model file stores, so they must be numbers or NumPy arrays.
    """

    features: ClassVar[str] = "logvar"
    """The features it gets unless the user names others."""
    simultaneous: ClassVar[bool] = True
    """False if it picks one movement at a time."""
    choosable: ClassVar[bool] = True
    """False if its name alone does not make a decoder that can be trained."""
    linear: ClassVar[bool] = False
    """True if its output is a weighted sum of its features. `safe-fitted` then chooses for that."""

    def fit(self, data: TrainingSet) -> object: ...

    def predict(self, features: np.ndarray) -> np.ndarray:
        """Normalised positions, frame × DoF, for the next frames of an unbroken stream.

        `features` is frame × feature or, for the features `raw`, frame × channel × time.
        """
        ...

    def reset(self) -> None:
        """Forget the stream so far. It is called before the first `predict`."""
        return None


class Switching(Protocol):
    """A decoder that drives one joint at a time, by velocity, and that the person switches.

    Its thresholds take the place of fitted gains. Joints are places among the model's DoFs.
    """

    switches: ClassVar[bool]
    joints_: np.ndarray
    """In the order in which they become current."""
    contractions_: np.ndarray
    """Site × DoF: the movement that the person makes to work each site."""
    frame_joints: np.ndarray
    """The current one after each frame of the last `predict`."""

    @property
    def joint(self) -> int:
        """The current one."""
        ...

    def restart(self) -> None:
        """Go back to the first joint."""

    def interrupt(self) -> None:
        """In place of `reset` when samples were lost, which must not change the joint."""


def switching(decoder: object) -> Switching | None:
    """The decoder itself, if it is one that switches."""
    return cast(Switching, decoder) if getattr(decoder, "switches", False) else None


class Assessment(NamedTuple):
    """A row for each frame."""

    estimates: np.ndarray
    probabilities: np.ndarray
    """Of each class of the decoder's `positions_`."""
    lost: np.ndarray
    """For each channel, whether it is unfit."""
    strangeness: np.ndarray
    """The distance from the chosen movement, as a share of the most that `--reject` accepts."""


class Assessing(Protocol):
    """A decoder with a likelihood, by which it also finds lost electrodes and unfamiliar EMG."""

    positions_: np.ndarray
    """Class × DoF. Rest is first."""

    def assess(
        self, features: np.ndarray, lost: np.ndarray | None = None, rejecting: bool = True
    ) -> Assessment:
        """In place of `predict`. `lost` is frame × channel: those that are known to be unfit."""
        ...


def assessing(decoder: object) -> Assessing | None:
    """The decoder itself, if it is one that assesses."""
    return cast(Assessing, decoder) if hasattr(decoder, "most_lost") else None


def most_lost(decoder: object) -> int:
    """How many channels it can do without."""
    return getattr(decoder, "most_lost", 0)


def briefly_trained(decoder: Decoder, cued: bool) -> Decoder | None:
    """A form of a slow decoder that trains far sooner and nearly as well, if it has one."""
    return decoder.brief(cued) if hasattr(decoder, "brief") else None


def sufficiently_trained(decoder: Decoder, cued: bool) -> Decoder | None:
    """A form of a slow decoder that trains sooner and as well on such labels, if it has one."""
    return decoder.sufficient(cued) if hasattr(decoder, "sufficient") else None


def simultaneous(decoder: object) -> bool:
    """A user's decoder need not subclass `Decoder`, and then has its defaults."""
    return getattr(decoder, "simultaneous", Decoder.simultaneous)


def takes_windows(decoder: object) -> bool:
    """Then it can be given no other features, and no other decoder can be given these."""
    return FEATURES.create(getattr(decoder, "features", Decoder.features)).windowed


def estimates_of(decoder: Decoder, given: np.ndarray | RawWindows) -> np.ndarray:
    """Windows overlap, so only a few are cut at a time."""
    if isinstance(given, np.ndarray):
        return np.asarray(decoder.predict(given))
    batches = (given[at : at + _BATCH_FRAMES] for at in range(0, len(given), _BATCH_FRAMES))
    return np.concatenate([np.asarray(decoder.predict(batch)) for batch in batches])


def agree(estimates: np.ndarray, others: np.ndarray, converted: bool = False) -> bool:
    """Whether a decoder gives what it gave before it was stored.

    One that was `converted` rounds differently, which tips a tree or a classifier now and then.
    """
    if estimates.shape != others.shape:
        return False
    alike = np.isclose(estimates, others, 1e-5, 1e-3 if converted else 1e-6, equal_nan=True)
    return bool(alike.all(axis=1).mean() >= (0.99 if converted else 1))


def learned(decoder: object) -> dict[str, Any]:
    names = [name for name in vars(decoder) if name.endswith("_") and not name.startswith("_")]
    return {name: getattr(decoder, name) for name in names}
