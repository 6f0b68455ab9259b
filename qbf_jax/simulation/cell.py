"""One cell of a study: a method, on all replications of one design at one sample size."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from qbf_jax.export.files import atomic_path
from qbf_jax.simulation.design import Design, Firms
from qbf_jax.simulation.fingerprint import fingerprint
from qbf_jax.simulation.methods import StudyMethod
from qbf_jax.version import __version__

Row = dict[str, Any]
_BATCH_ROWS = 2_000_000


@dataclass(frozen=True)
class Cell:
    design: Design
    n: int
    method: StudyMethod
    replications: int
    level: float
    seed: int

    def draw(self, replication: int) -> tuple[Firms, int]:
        """A sample, and a seed for its fit. Every method meets the same samples."""
        name = int.from_bytes(hashlib.sha256(self.design.name.encode()).digest()[:8])
        rng = np.random.default_rng([self.seed, name, self.n, replication])
        return self.design.draw(self.n, rng), int(rng.integers(2**63))

    def run(self) -> list[Row]:
        """A row of results for each of the design's points."""
        step, batches = max(1, _BATCH_ROWS // self.n), []
        for start in range(0, self.replications, step):
            drawn = map(self.draw, range(start, min(start + step, self.replications)))
            samples, seeds = zip(*drawn, strict=True)
            batches.append(self.method.estimate(self.design, samples, self.level, seeds))
        by_point = np.concatenate(batches).transpose(1, 2, 0)
        return [
            {
                "design": self.design.name,
                "n": self.n,
                "point": " ".join(f"{value:g}" for value in point),
                "method": self.method.name,
                "replications": self.replications,
                "truth": float(truth),
                **assess(found, truth),
            }
            for point, truth, found in zip(self.design.at, self.design.truth, by_point, strict=True)
        ]

    def digest_samples(self) -> bytes:
        """Of every replication, since a change to a design may show in only a few."""
        digest = hashlib.sha256()
        for replication in range(self.replications):
            for values in self.draw(replication)[0]:
                digest.update(np.ascontiguousarray(values).data)
        return digest.digest()

    def file_name(self, samples_digest: bytes) -> str:
        """Differs whenever the results could, so that a resumed run never reads a stale cell."""
        design = self.design
        settings = __version__, design.name, design.kind, design.rho, self.level, self.seed
        digest = hashlib.sha256(repr(settings).encode() + samples_digest + fingerprint(self.method))
        digest.update(design.at.tobytes() + design.truth.tobytes())
        label = "".join(c if c.isalnum() else "-" for c in f"{design.name} {self.method.name}")
        return f"{label[:80]}-{self.n}-{digest.hexdigest()[:16]}.json"


def assess(found: np.ndarray, truth: float) -> Row:
    """A failed fit counts as a miss. Lengths and errors are over the fits that succeeded."""
    estimate, lower, upper = found
    failed = ~np.isfinite(estimate)
    has_intervals = failed.all() or not np.isnan(lower).all()
    coverage = np.mean((lower <= truth) & (truth <= upper)) if has_intervals else np.nan
    errors, lengths = (estimate - truth)[~failed], (upper - lower)[~failed]
    if failed.all():
        errors = lengths = np.array([np.nan])
    figures = {
        "coverage": coverage,
        "coverage_se": np.sqrt(coverage * (1 - coverage) / len(estimate)),
        "mean_length": lengths.mean(),
        "median_length": np.median(lengths),
        "bias": errors.mean(),
        "rmse": np.sqrt(np.mean(errors**2)),
        "failed": failed.mean(),
    }
    return {name: float(value) for name, value in figures.items()}


def write_rows(rows: list[Row], path: Path) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(json.dumps(rows), encoding="utf-8")


def read_rows(path: Path) -> list[Row] | None:
    """None where the cell has still to be run."""
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):
        return None
