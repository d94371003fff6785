"""The child process that runs Sionna RT: `python -m followspot_core.tracing.solver FOLDER`.

A wrong LLVM aborts whatever loads it, and Dr.Jit keeps the memory that it once took. Both stay
in here. For each request in FOLDER/job.json it writes FOLDER/INDEX.npz and prints `traced INDEX`.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from followspot_core.arrays import Array, FloatArray
from followspot_core.tracing.paths import TracedPaths, mirrors

_THICKNESS = 0.2  # metres, of every surface
_CANDIDATES = 400_000  # paths that one call may examine; sets the memory needed
# Sionna drops a path whose hash is taken. Its own table of a million loses up to 5 dB in a hall.
_HASH_TABLE = 20_000_003


class _OverflowError(Exception):
    """Sionna found more candidates than it had room for, and would drop the rest in silence."""


class Solver:
    def __init__(self, frequency_hz: float, meshes: list[dict[str, Any]]) -> None:
        import drjit
        import mitsuba

        mitsuba.set_variant("llvm_ad_mono_polarized")
        drjit.set_thread_count(1)  # threads race for the hash table, and no two runs would agree
        from sionna import rt

        self._rt, self._scene, self._solve = rt, rt.load_scene(), rt.PathSolver()
        objects = []
        for index, mesh in enumerate(meshes):
            shape = mitsuba.Mesh(f"mesh{index}", len(mesh["vertices"]), len(mesh["faces"]))
            buffers = mitsuba.traverse(shape)
            buffers["vertex_positions"] = mitsuba.Float(np.ravel(mesh["vertices"]).astype("f4"))
            buffers["faces"] = mitsuba.UInt(np.ravel(mesh["faces"]).astype("u4"))
            buffers.update()
            material = rt.ITURadioMaterial(f"material{index}", mesh["material"], _THICKNESS)
            objects.append(rt.SceneObject(shape, f"mesh{index}", radio_material=material))
        self._scene.edit(add=objects)
        self._scene.frequency = frequency_hz
        antenna = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
        self._scene.tx_array = self._scene.rx_array = antenna
        self._wavelength = float(self._scene.wavelength[0])
        self._generate = self._solve._candidate_generator
        for kind in type(self._generate).__mro__[:-1]:
            kind.MIN_SPEC_COUNT_SIZE = _HASH_TABLE  # type: ignore[attr-defined]
        self._solve._candidate_generator = self._candidates

    def _candidates(self, **arguments: Any) -> Any:
        found = self._generate(**arguments)
        if found.paths_counter[0] >= arguments["max_num_paths_per_src"]:
            raise _OverflowError
        return found

    def trace(
        self, source: FloatArray, targets: FloatArray, depth: int, rays: int, kept: int
    ) -> TracedPaths:
        for name in [*self._scene.transmitters, *self._scene.receivers]:
            self._scene.remove(name)
        self._scene.add(self._rt.Transmitter("source", position=source.tolist()))
        for index, target in enumerate(targets):
            self._scene.add(self._rt.Receiver(f"target{index}", position=target.tolist()))
        try:
            found = self._solve(
                self._scene,
                max_depth=depth,
                samples_per_src=rays,
                max_num_paths_per_src=_CANDIDATES,
                refraction=False,
                diffraction=True,
            )
        except _OverflowError:
            pass  # try again outside this block, whose traceback holds the full buffers
        else:
            return self._strongest(found, source, targets, depth, kept)
        if len(targets) == 1:
            return self.trace(source, targets, depth, rays // 2, kept)
        halves = np.array_split(targets, 2)
        return TracedPaths.stacked([self.trace(source, half, depth, rays, kept) for half in halves])

    def _strongest(
        self, found: Any, source: FloatArray, targets: FloatArray, depth: int, kept: int
    ) -> TracedPaths:
        count = len(targets)
        gain, length = np.zeros((count, kept), complex), np.ones((count, kept))
        corners = np.tile(targets[:, None, None], (1, kept, depth + 2, 1))
        corners[:, :, 0] = source
        diffracted = np.zeros((count, kept, depth), bool)
        if found.tau.shape[-1]:
            real, imaginary = (part.numpy().reshape(count, -1) for part in found.a)
            every = np.nan_to_num(real + 1j * imaginary) * found.valid.numpy().reshape(count, -1)
            order = np.argsort(-np.abs(every), axis=1, kind="stable")[:, :kept]
            rows, some = np.arange(count)[:, None], slice(order.shape[1])

            def by_turn(tensor: Any) -> Array:
                return np.moveaxis(tensor.numpy()[:, :, 0], 0, 2)[rows, order]  # type: ignore[no-any-return]

            gain[:, some] = every[rows, order]
            kinds = by_turn(found.interactions) * (gain[:, some, None] != 0)
            turns = corners[:, some, 1 : 1 + kinds.shape[2]]
            turns[kinds != 0] = by_turn(found.vertices)[kinds != 0]
            diffracted[:, some, : kinds.shape[2]] = kinds == self._rt.InteractionType.DIFFRACTION
            length = np.maximum(np.linalg.norm(np.diff(corners, axis=2), axis=3).sum(axis=2), 1e-3)
        direction, mirror = mirrors(corners, diffracted)
        return TracedPaths(
            np.tile(source, (count, 1)),
            targets,
            (gain * 4 * np.pi * length / self._wavelength).astype(np.complex64),
            length,
            direction.astype(np.float32),
            mirror.astype(np.float32),
            (corners[:, :, 1:-1] - targets[:, None, None]).astype(np.float32),
        )


def main(folder: Path) -> None:
    job = json.loads((folder / "job.json").read_text())
    solver = Solver(job["frequency_hz"], job["meshes"])
    for index, request in enumerate(job["requests"]):
        source, targets = np.array(request["source"]), np.array(request["targets"])
        paths = solver.trace(source, targets, **request["effort"])
        np.savez(folder / f"{index}.npz", **paths.arrays())  # type: ignore[arg-type]
        print("traced", index, flush=True)  # and ends this process if its parent has gone


if __name__ == "__main__":
    main(Path(sys.argv[1]))
