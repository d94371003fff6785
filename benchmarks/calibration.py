"""Loss against the true optimum after a survey, at M=30, L=6 on the paper's channels.

Beside the fit stand choosing each zone's slot by mean power, and two surveys of half the length:
the usual one, and an adaptive one that spends its last fifth on the slots still in doubt.
About five minutes.
"""

import itertools

import numpy as np

from followspot_core import fit_channel, place
from followspot_core.radio.calibration.plan import survey_placements
from followspot_core.simulation.paper.channel import Setup, complex_normal, draw_channel
from followspot_core.site import default_site_path, load_site

DRAWS, ZONES = 40, np.arange(30)
PLAN = np.array(
    list(itertools.islice(survey_placements(load_site(default_site_path()).ceiling), 800))
)


def losses(kind, count, line_of_sight, rng):
    (direct,), (reflected,) = draw_channel(Setup(line_of_sight=line_of_sight), rng)
    spread = np.sqrt(reflected.var(axis=1).sum())

    def sound(slots):
        heard = direct + reflected[ZONES, slots].sum(axis=1)
        if kind == "channel":
            return heard + 0.1 * spread * complex_normal(heard.shape, rng)
        return np.round(20 * np.log10(np.abs(heard)) + rng.normal(0, 0.5, len(heard)))

    def fit(slots, readings):
        fitted = fit_channel(slots, 6, **{kind: readings})
        return fitted.reflected, place(fitted.direct, fitted.reflected)

    slots, half, early = PLAN[:count], count // 2, count * 2 // 5
    readings = sound(slots)
    power = np.abs(readings) ** 2 if kind == "channel" else 10 ** (readings / 10)
    by_mean = [np.argmax([power[column == slot].mean() for slot in range(6)]) for column in slots.T]
    table, found = fit(slots[:early], readings[:early])
    leaders = np.argsort(-(table * found.channel.conj()).real, axis=1)
    probes = leaders[ZONES, rng.integers(3, size=(half - early, 30))]
    adaptive = fit(np.vstack([slots[:early], probes]), np.append(readings[:early], sound(probes)))
    choices = (
        fit(slots, readings)[1].slots,
        by_mean,
        fit(slots[:half], readings[:half])[1].slots,
        adaptive[1].slots,
    )
    reached = [abs(direct + reflected[ZONES, choice].sum()) for choice in choices]
    return 20 * np.log10(place(direct, reflected).bound / np.array(reached))


if __name__ == "__main__":
    print("readings  soundings  line of sight |  fit  mean power  half  half, adaptive  (dB)")
    for (kind, count), clear in itertools.product(
        (("channel", 400), ("power_dbm", 800)), (True, False)
    ):
        generator = np.random.default_rng(0)
        means = np.mean([losses(kind, count, clear, generator) for _ in range(DRAWS)], axis=0)
        print(
            f"{kind:<10}{count:>9}  {clear!s:>13} |"
            + "{:5.2f}{:12.2f}{:6.2f}{:16.2f}".format(*means)
        )
