"""Start the solver's process, and take its results as they come."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Generator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.tracing import install
from followspot_core.tracing.geometry import Geometry
from followspot_core.tracing.paths import TracedPaths


@dataclass(frozen=True)
class Effort:
    """`rays` are shot and followed for `depth` turns, and each target's strongest paths `kept`."""

    depth: int
    rays: int
    kept: int


@dataclass(frozen=True, eq=False)
class TraceRequest:
    """Paths from `source` (3,) to each of `targets` (T, 3)."""

    source: FloatArray
    targets: FloatArray
    effort: Effort


def solved(scene: Geometry, requests: Sequence[TraceRequest]) -> Generator[TracedPaths, None, None]:
    """Each request's paths, in order. Closing the generator ends the process."""
    install.check_sionna()
    llvm = install.find_llvm()
    search = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")]
    environment = {
        **os.environ,
        install.LLVM_VARIABLE: llvm,
        "PYTHONPATH": os.pathsep.join(filter(None, search)),
    }
    with tempfile.TemporaryDirectory(prefix="followspot-trace-") as name:
        folder, done = Path(name), 0
        (folder / "job.json").write_text(_job(scene, requests))
        command = [sys.executable, "-m", "followspot_core.tracing.solver", name]
        with (
            (folder / "log").open("wb") as log,
            subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=log, env=environment, cwd=folder
            ) as child,
        ):
            try:
                for line in child.stdout or ():
                    if line.split() == [b"traced", b"%d" % done]:
                        yield _result(folder / f"{done}.npz", requests[done])
                        done += 1
                child.wait()
            finally:
                child.kill()
        if done < len(requests):
            said = (folder / "log").read_text(errors="replace")
            raise install.TracerError(_failure(child.returncode, said, llvm))


def _job(scene: Geometry, requests: Sequence[TraceRequest]) -> str:
    """Sionna works in single precision, so it gets positions from the scene's origin."""
    meshes = [
        {"material": m.material, "vertices": m.vertices.tolist(), "faces": m.faces.tolist()}
        for m in scene.meshes
    ]
    asked = [
        {
            "source": (request.source - scene.origin).tolist(),
            "targets": (request.targets - scene.origin).tolist(),
            "effort": asdict(request.effort),
        }
        for request in requests
    ]
    return json.dumps({"frequency_hz": scene.frequency_hz, "meshes": meshes, "requests": asked})


def _result(file: Path, request: TraceRequest) -> TracedPaths:
    with np.load(file, allow_pickle=False) as arrays:
        paths = TracedPaths(**arrays)
    file.unlink()
    return replace(paths, source=np.tile(request.source, (len(paths), 1)), targets=request.targets)


def _failure(code: int, said: str, llvm: str) -> str:
    lines = [line.strip() for line in said.splitlines() if line.strip()]
    last = lines[-1][:300] if lines else f"exit code {code}"
    if code == -signal.SIGKILL:
        return "Sionna RT was killed, most likely for want of memory: it needs about 1.2 GB"
    if "ModuleNotFoundError" in last:
        return f"Sionna RT is not whole ({last}): {install.GET_SIONNA}"
    if blamed := [line for line in lines if "LLVM" in line]:
        return (
            f"Sionna RT cannot work with {llvm} ({blamed[0][:200]}). "
            f"LLVM 19 works: {install.GET_LLVM}"
        )
    return f"Sionna RT failed: {last}"
