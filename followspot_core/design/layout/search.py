"""Choose among the aims: add the best one at a time, then try to replace each in turn."""

from collections.abc import Sequence

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.design.layout.aims import Aims, slot_samples
from followspot_core.design.layout.merit import Merit
from followspot_core.design.layout.mounting import envelopes
from followspot_core.design.layout.quick_power import QuickPower
from followspot_core.design.layout.rays import Direct
from followspot_core.radio.model import snr_db
from followspot_core.radio.shadows.shading import pair_shading
from followspot_core.site import Site
from followspot_core.site.clearance import collide

_SHORTLIST = 24
_MOST_PASSES, _MANY_PLACES = 3, 100  # with more places, one pass must do
_FAINT = 0.01  # of an aim's strongest link, in power; fainter ones are not worth shading
_DARKEST = 1e-3
_CAUTION = 0.5  # standard deviations of the risk that panels share, which are taken off a level


class Search:
    """A layout that grows and is refined for the highest `merit`."""

    def __init__(self, site: Site, direct: Direct, aims: Aims, merit: Merit) -> None:
        self._site, self._aims, self._of_levels = site, aims, merit
        self._estimate = QuickPower(site, direct)
        self._fields = self._estimate.fields(aims.steered, aims.length)
        self._loose = np.maximum(aims.power - aims.steered**2, 0)
        # What a ripple in an aim's leg acts on: its field where slots are set, or else its power.
        self._in_phase = aims.steered.any(axis=0)
        self._exposed = np.where(self._in_phase, aims.steered, aims.power)
        self._edges = envelopes(site, aims.normals)
        self._samples = np.unique(slot_samples(site), axis=0)
        self._links = np.argwhere(aims.power > _FAINT * aims.power.max(axis=1, keepdims=True))
        rays = aims.ends[tuple(self._links.T)] - aims.centres[self._links[:, :1]]
        self._rays = rays / (np.linalg.norm(rays, axis=2, keepdims=True) + 1e-9)
        self._effects: dict[int, tuple[IntArray, IntArray, FloatArray]] = {}
        self._order: list[int] = []
        self._full = False
        self._hang([])

    def greedy(self, count: int) -> list[int]:
        """The first `count` aims to be added, or as many as there is room for."""
        self._hang(self._order)
        while len(self._order) < count and not self._full:
            if (best := self._best()) is None:
                self._full = True
            else:
                self._order.append(best)
                self._add(best)
        return self._order[:count]

    def refined(self, count: int) -> list[int]:
        """The same, once no panel is better off elsewhere."""
        self._hang(self.greedy(count))
        for _ in range(_MOST_PASSES if self._loose.shape[1] <= _MANY_PLACES else 1):
            before = set(self._chosen)
            for aim in list(self._chosen):
                self._add(aim, -1)
                best = self._best(aim)
                self._add(aim if best is None else best)
            if set(self._chosen) == before:
                break
        return list(self._chosen)

    def _hang(self, chosen: Sequence[int]) -> None:
        self._chosen: list[int] = []
        self._blocked = np.zeros(len(self._loose), int)
        self._log_shade = np.zeros(self._loose.shape)
        for aim in chosen:
            self._add(aim)

    def _add(self, aim: int, sign: int = 1) -> None:
        """Hang a panel, or with a `sign` of -1 take it down."""
        if aim not in self._effects:
            centres, one = self._aims.centres, [aim]
            hit = collide(centres, self._edges, centres[one], self._edges[one])
            _, links, logs = self._shadows(np.array(one), np.arange(len(self._links)))
            self._effects[aim] = np.flatnonzero(hit), links, logs
        collided, links, logs = self._effects[aim]
        self._blocked[collided] += sign
        np.add.at(self._log_shade, tuple(self._links[links].T), sign * logs)
        (self._chosen.append if sign > 0 else self._chosen.remove)(aim)

    def _best(self, incumbent: int | None = None) -> int | None:
        """Rank every free aim in the others' shade, then the best few with the shade they cast."""
        free = np.flatnonzero(self._blocked == 0)
        if not len(free):
            return None
        chosen, shade = np.array(sorted(self._chosen), int), np.exp(self._log_shade)
        field = self._estimate.field + np.einsum("nu,nuf->uf", shade[chosen], self._fields[chosen])
        loose = (shade[chosen] ** 2 * self._loose[chosen]).sum(axis=0)
        now = self._estimate.power(field - self._estimate.field, loose)
        pull = (field.conj() / field.shape[1]).astype(np.complex64)
        cross = np.einsum("auf,uf->au", self._fields, pull).real
        added = (shade * (2 * cross + shade * self._aims.power))[free]
        risk = self._risk(chosen, shade)
        rough = self._merit(now + added, risk[free])
        few = free[np.argsort(-rough, kind="stable")[:_SHORTLIST]]
        few = few if incumbent is None else np.append(incumbent, few)

        cast = np.zeros((len(few), len(chosen), len(now)))
        by, links, logs = self._shadows(few, np.flatnonzero(np.isin(self._links[:, 0], chosen)))
        aim, place = self._links[links].T
        np.add.at(cast, (by, np.searchsorted(chosen, aim), place), logs)
        kept = shade[chosen] * np.exp(cast)
        fields = np.einsum("knu,nuf->kuf", kept, self._fields[chosen])
        fields = fields + shade[few, :, None] * self._fields[few]
        loose = (kept**2 * self._loose[chosen]).sum(axis=1) + shade[few] ** 2 * self._loose[few]
        return int(few[self._merit(self._estimate.power(fields, loose), risk[few]).argmax()])

    def _risk(self, chosen: IntArray, shade: FloatArray) -> FloatArray:
        """(A, U) the standard deviation of what is exposed, with each aim added to `chosen`."""
        risks, exposed = self._aims.risks, self._exposed * shade
        held = risks[chosen].T @ exposed[chosen]
        variance = exposed * (np.abs(risks) ** 2).sum(axis=1)[:, None]
        variance = exposed * (variance + 2 * (risks @ held.conj()).real)
        risk: FloatArray = np.sqrt(np.maximum(variance + (np.abs(held) ** 2).sum(axis=0), 0) / 2)
        return risk

    def _merit(self, power: FloatArray, risk: FloatArray) -> FloatArray:
        power = np.maximum(power, 1e-40)
        share = np.minimum(risk / np.where(self._in_phase, np.sqrt(power), power), 1)
        return self._of_levels(snr_db(self._site, power) - _CAUTION * 20 / np.log(10) * share)

    def _shadows(self, panels: IntArray, links: IntArray) -> tuple[IntArray, IntArray, FloatArray]:
        """Where one of `panels` shades a leg of one of `links`: which, which, and the log."""
        centres, size = self._aims.centres, self._site.panel_size
        aims = self._links[links, 0]
        apart = centres[panels, None] - centres[aims]
        along = np.einsum("pnx,nkx->pnk", apart, self._rays[links])
        reach = np.hypot(*size) + np.hypot(*self._site.ceiling.span) / 2
        near = (along > 0) & (
            np.einsum("pnx,pnx->pn", apart, apart)[..., None] - along**2 < reach**2
        )
        by, row, leg = np.nonzero(near)
        aim, other, place = aims[row], panels[by], self._links[links[row], 1]
        passed = pair_shading(
            centres[aim, None] + self._samples,
            self._aims.axes[aim, place, None],
            self._aims.ends[aim, place, leg][:, None],
            centres[other, None],
            self._aims.axes[other, place, None],
            size,
        )
        return by, links[row], np.log(np.maximum(passed.mean(axis=1), _DARKEST)).astype(float)
