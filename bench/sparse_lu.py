"""The benchmark's heat problem, stepped with SciPy's sparse LU. Prints its times and its middle level's diagonal."""

import json
import sys
import time

import numpy as np
import scipy
from scipy import sparse
from scipy.sparse.linalg import splu


def main(cells: int, steps: int) -> None:
    began = time.perf_counter()
    inner = cells - 1
    x = np.arange(1, cells) / cells
    second = sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], shape=(inner, inner)) * cells**2
    half_step = sparse.kronsum(second, second, format="csc") * (0.5 / steps)
    identity = sparse.identity(inner**2, format="csc")
    # For a symmetric matrix this ordering fills in about half as much as the default.
    factors = splu(identity - half_step, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})
    explicit = (identity + half_step).tocsr()
    bump = np.outer(np.sin(np.pi * x), np.sin(np.pi * x))
    shape = (40 * x[:, None] * bump).ravel()
    wave = np.cos(2 * np.pi * np.arange(steps + 1) / steps)
    levels = np.empty((steps + 1, inner**2))
    levels[0] = bump.ravel()
    prepared = time.perf_counter()
    for n in range(steps):
        levels[n + 1] = factors.solve(explicit @ levels[n] + (wave[n] + wave[n + 1]) * (0.5 / steps) * shape)
    seconds = {"setup": prepared - began, "solve": time.perf_counter() - prepared}
    diagonal = levels[steps // 2].reshape(inner, inner).diagonal().tolist()
    print(json.dumps({"version": scipy.__version__, "seconds": seconds, "diagonal": diagonal}))


main(int(sys.argv[1]), int(sys.argv[2]))
