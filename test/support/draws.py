"""For claims that hold on most draws of a sampler, and so must not rest on one."""

import itertools


def usually(claim, seeds=None):
    """`claim(seed)` must pass on two of four seeds. The last two are tried only if need be."""
    passes, failures = 0, []
    for seed in itertools.islice(seeds or itertools.count(), 4):
        try:
            claim(seed)
        except AssertionError as failure:
            failures.append(f"seed {seed}: {failure}")
            assert len(failures) < 3, "\n".join(failures)
        else:
            passes += 1
        if passes == 2:
            return
    raise AssertionError(f"too few seeds; {failures}")
