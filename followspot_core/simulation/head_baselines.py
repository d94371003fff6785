"""How the baselines aim their heads: once and for all, or anew at every moment."""

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.kinematics import Heads, mirroring
from followspot_core.placement.objective import worth_db
from followspot_core.planning.aiming.sharing import NOBODY, share
from followspot_core.planning.aiming.sight import Sight
from followspot_core.planning.policy import needed_gains
from followspot_core.radio.beams import Beams, aims_for
from followspot_core.radio.links import links_of
from followspot_core.simulation.baselines import required_snrs
from followspot_core.simulation.hall.world import POSE_PERIOD, World, news

_MOST_SAMPLES = 200  # of the receivers' ways, among which fixed aims are chosen
_SWEEPS = 4
_KEEPING = 2.0  # what a receiver's bid for a head that it has is multiplied by


class HeadBaselines:
    """Aims (..., H, 2) of the heads of a `world`.

    Where `true` is set, they are of the hall as built: with each head's own offset and place.
    """

    def __init__(self, world: World) -> None:
        self._world, self._links, self._heads = world, links_of(world.site), Heads(world.site)
        self._needed = needed_gains(world.site, required_snrs(world))

    def at_each_moment(self, poses: FloatArray, true: bool) -> FloatArray:
        """(T, H, 2) with the vehicles at `poses` (T, V, 3), for heads that turn at once."""
        fresh, heads = news(poses), self._heads
        needs = np.where(self._needed > 0, self._needed, self._needed.max() or 1.0)
        owners, aims = np.full(len(heads), NOBODY), [heads.rest]
        for points in self._antennas(poses[fresh]):
            sight, on = self._sight(points)
            gains = sight.beams.power * sight.beams.within(heads) / needs[:, None]
            claims = np.where(np.arange(len(points))[:, None] == owners, _KEEPING, 1.0)
            owners = share(sight.bare / needs, gains, claims, on < 0, 0)
            wanted = self._mirroring(points, on, true)[owners, np.arange(len(heads))]
            aims.append(np.where((owners == NOBODY)[:, None], aims[-1], wanted))
        held: FloatArray = np.array(aims)[fresh.cumsum()]
        return held

    def at_their_speed(self, wanted: FloatArray) -> FloatArray:
        """(T, H, 2) of heads that set off at once for each of `wanted`, a POSE_PERIOD apart."""
        aims, most = [self._heads.rest], self._heads.speed * POSE_PERIOD
        for each in wanted[:-1]:
            aims.append(aims[-1] + np.clip(each - aims[-1], -most, most))
        return np.array(aims)

    def fixed(self, poses: FloatArray, weights: FloatArray, true: bool) -> FloatArray:
        """(H, 2) that are best for receivers with `weights` (T, U), at `poses` (T, V, 3).

        Each head in turn takes the best of the aims at some point on a receiver's way.
        """
        world, heads, count = self._world, self._heads, len(self._world.receivers)
        thin = -(-weights.size // _MOST_SAMPLES)
        poses, weights = poses[::thin], weights[::thin].ravel()
        points, needed = self._antennas(poses).reshape(-1, 3), np.tile(self._needed, len(poses))
        sight, on = self._sight(points)
        bare, beams, aims = sight.bare, sight.beams, self._mirroring(points, on, true)
        power = beams.power * beams.within(heads)
        for row in range(len(points)) if true else ():
            moment, link = poses[row // count, None], on[row]
            direct, table = world.links[link].tables(row % count, moment, -1.0, aims[row, None])
            bare[row] = np.mean(np.abs(direct) ** 2) * world.boosts[link] ** 2 + 1e-30
            power[row] = np.mean(np.abs(table[0]) ** 2, axis=(0, 2))[heads.zones]
            power[row] *= world.boosts[link] ** 2
        drawn = heads.facing(beams.normals)
        chosen, brought = np.zeros(len(heads), np.int64), np.zeros(power.shape)
        for head in np.tile(np.argsort(-(weights / bare) @ power), _SWEEPS).tolist():
            own = Beams(*(part[:, head] for part in (beams.normals, power, beams.widths)))
            options = own.power * own.share(own.errors(drawn[:, head, None]))
            others = bare + brought.sum(axis=1) - brought[:, head]
            chosen[head] = (worth_db(others + options, needed) @ weights).argmax()
            brought[:, head] = options[chosen[head]]
        best: FloatArray = aims[chosen, np.arange(len(heads))]
        return best

    def towards(self, receiver: int, poses: FloatArray) -> FloatArray:
        """(T, H, 2) with every head on one receiver, by the drawing."""
        points = self._antennas(poses)[:, receiver]
        return self._mirroring(points, self._sight(points)[1], true=False)

    def _antennas(self, poses: FloatArray) -> FloatArray:
        receivers = range(len(self._world.receivers))
        return np.stack([self._world.surroundings(u, poses)[0] for u in receivers], axis=1)

    def _sight(self, points: FloatArray) -> tuple[Sight, IntArray]:
        """At `points` (S, 3), each from the access point (S,) that is strongest without panels."""
        on = np.zeros(len(points), np.int64)
        if len(self._links) > 1:
            levels = [
                link.propagation.sightlines(points)[0] * link.boost**2 for link in self._links
            ]
            on = np.argmax(levels, axis=0)
        return Sight.of(self._links, self._heads, points, on), on

    def _mirroring(self, points: FloatArray, on: IntArray, true: bool) -> FloatArray:
        """(S, H, 2) of every head at each of `points` (S, 3)."""
        sites = [link.channel.built if true else link.site for link in self._world.links]
        sources = np.array([site.radio.source for site in sites], float)[on]
        centres = sites[0].ceiling.centres[self._heads.zones]
        normals = mirroring(centres, sources[:, None], points[:, None])
        offsets = self._world.channel.heads.offsets if true else np.zeros(1)
        return aims_for(self._heads, normals, offsets)
