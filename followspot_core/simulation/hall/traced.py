"""A world whose truth comes from the ray tracer."""

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.errors import InputError
from followspot_core.simulation.hall.true_channel import TrueChannel, built_scenes
from followspot_core.simulation.hall.world import World
from followspot_core.tracing.channel import TracedChannel
from followspot_core.tracing.geometry import Geometry
from followspot_core.tracing.tracer import Progress


def traced_world(world: World, seed: int, times: FloatArray, progress: Progress) -> World:
    """`world` with the same vehicles and errors, traced wherever an antenna comes in `times`."""
    site, poses, in_force = world.site, world.true_poses(times), world.channel.scenes(times)
    antennas = [world.surroundings(u, poses)[0] for u in range(len(world.receivers))]
    by_link = [built_scenes(site, seed, n)[: in_force[-1] + 1] for n in range(len(world.links))]
    for number, built in enumerate(by_link[0]):
        scene, then = Geometry.of(built), in_force == number
        for name, points in zip(world.receivers, antennas, strict=True):
            _check_in_the_open(scene, name, points[then], times[then])
    points, channels = np.concatenate(antennas), []
    for link, scenes in zip(world.links, by_link, strict=True):
        traced = [TracedChannel(link.site, points, built=s, progress=progress) for s in scenes]
        channels.append(TrueChannel(scenes[0], traced))
    return World(site, seed, channels)


def _check_in_the_open(scene: Geometry, name: str, points: FloatArray, times: FloatArray) -> None:
    """No ray gets into a rack, and a moment of minus infinite dB would be the whole mean."""
    if len(points) and (sealed := scene.sealed(points)).any():
        first = sealed.argmax()
        raise InputError(
            f"at {times[first]:.1f} s the antenna of {name} is at "
            f"{points[first].round(2).tolist()}, inside an obstacle or outside the building, "
            "where no traced ray can reach it. Routes are straight lines between their stops: "
            "add stops that lead round, or move it into the open"
        )
