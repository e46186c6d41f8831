"""Scores for a choice of channels when the right ones are known (Stallrich, section 6.2)."""

from collections.abc import Collection, Hashable, Sequence


def selection_metrics(
    chosen: Collection[Hashable], truth: Sequence[Collection[Hashable]], channels: int
) -> dict[str, float]:
    """Size, relative sparsity, and false and true positive rates.

    `truth` has a set for each muscle or direction. Any one member of a set will do for it.
    """
    picked, relevant = set(chosen), set().union(*truth)
    return {
        "size": len(picked),
        "rsp": (channels - len(picked)) / (channels - len(truth)),
        "fpr": len(picked - relevant) / (channels - len(relevant)),
        "tpr": sum(bool(picked & set(members)) for members in truth) / len(truth),
    }
