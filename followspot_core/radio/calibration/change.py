"""Whether the scene changed during a survey, judged from the fit's residuals in time order."""

import numpy as np

from followspot_core.arrays import ComplexArray, FloatArray

_SPLITS = 16
_CERTAIN = 5.0  # standard deviations


def find_change(residuals: FloatArray | ComplexArray, jacobian: FloatArray) -> int | None:
    """The row near which the channel changed, or None.

    Three things give a change away at a split: the residuals before it are offset, or larger or
    smaller than the rest, or pull the coefficients one way while the rest pull back.
    """
    count, sizes = len(residuals), np.abs(residuals)
    if count < 2 * _SPLITS or sizes.max() < 1e-4:
        return None
    limit = 5 * np.median(sizes) + 1e-12
    parts = np.stack(
        [residuals.real, residuals.imag] if np.iscomplexobj(residuals) else [residuals]
    )
    parts = parts * np.minimum(1.0, limit / np.maximum(sizes, 1e-30))
    basis = np.linalg.qr(jacobian)[0]
    parts -= parts @ basis @ basis.T  # what the priors left of the fit's own directions
    parts = (parts - parts.mean(axis=1, keepdims=True)) / (parts.std() + 1e-30)
    ranks = (np.searchsorted(np.sort(sizes), sizes) / count - 0.5) * np.sqrt(12)
    slack = max(1 - basis.shape[1] / count, 0.05)

    splits = np.linspace(0, count, _SPLITS + 1)[1:-1].astype(int)
    scores = []
    for split in splits:
        bridge = np.sqrt(split * (count - split) / count)
        shift = np.abs(np.vstack([parts, ranks - ranks.mean()])[:, :split].sum(axis=1)).max()
        early = basis[:split].T @ basis[:split]
        share = (early - early @ early) / slack  # the pull's covariance in a steady scene
        pull = ((parts[:, :split] @ basis[:split]) ** 2).sum() / len(parts)
        deviation = np.sqrt(2 * (share**2).sum() / len(parts)) + 1e-9
        scores.append(max(shift / bridge, (pull - np.trace(share)) / deviation))
    return int(splits[np.argmax(scores)]) if max(scores) > _CERTAIN else None
