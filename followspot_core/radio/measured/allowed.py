"""The slots that CSI holds for. A survey knows nothing of a slot where it took no reading."""

import numpy as np

from followspot_core.arrays import BoolArray

_MOST_NAMED = 8  # zones, or slots of one


def allowed_for_all(masks: BoolArray) -> BoolArray:
    """(M, L) for `masks` (U, M, L): the slots that all know, or failing that, that any does."""
    common = np.asarray(masks.all(axis=0))
    allowed: BoolArray = np.where(common.any(axis=1, keepdims=True), common, masks.any(axis=0))
    return allowed


def restriction_warnings(allowed: BoolArray) -> list[str]:
    """Names the zones that `allowed` (M, L) holds at one slot, or keeps from some."""
    counts, warnings = allowed.sum(axis=1), []
    zones = np.flatnonzero(counts < allowed.shape[1]).tolist()
    for zone in zones[:_MOST_NAMED]:
        if counts[zone] == 1:
            warnings.append(
                f"zone {zone} never moved in the survey, so it is held at slot "
                f"{allowed[zone].argmax()}; check its stage"
            )
        else:
            unseen = ", ".join(map(str, np.flatnonzero(~allowed[zone])[:_MOST_NAMED]))
            warnings.append(
                f"zone {zone} has no reading at slot {unseen}, so it is kept from there"
            )
    if len(zones) > _MOST_NAMED:
        warnings.append(f"{len(zones) - _MOST_NAMED} more zones are kept to the slots they visited")
    return warnings
