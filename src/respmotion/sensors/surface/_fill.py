"""Fill holes: biharmonic on blocks of cells, or by the paper's transport equation."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu

from respmotion.core.arrays import Bools, Floats

BLOCK = 4
# A little tension keeps a hole at the border from being extrapolated along the noise's slope.
TENSION = 0.005
# A frame's holes are often those of the frame before. Two sets are kept for each side of the body.
KEPT_PATTERNS = 4


class Biharmonic:
    """The smoothest surface over a fixed domain that passes through the known values."""

    def __init__(self, domain: Bools) -> None:
        self._domain = domain
        index = np.cumsum(domain).reshape(domain.shape) - 1
        across, down = domain[:, 1:] & domain[:, :-1], domain[1:] & domain[:-1]
        first, second = (
            np.r_[index[:, :-1][across], index[:-1][down]],
            np.r_[index[:, 1:][across], index[1:][down]],
        )
        size, rows = int(domain.sum()), np.tile(np.arange(len(first)), 2)
        slopes = sparse.csr_array(
            (np.repeat([1.0, -1.0], len(first)), (rows, np.r_[first, second])),
            shape=(len(first), size),
        )
        laplacian = slopes.T @ slopes
        self._energy = sparse.csr_array(
            laplacian @ laplacian + TENSION * laplacian + 1e-10 * sparse.eye_array(size)
        )
        self._nearest = tuple(
            np.asarray(
                ndimage.distance_transform_edt(~domain, return_distances=False, return_indices=True)
            )
        )

    def fill(self, values: Floats) -> Floats:
        """NaN is unknown. Outside the domain the result repeats its nearest value."""
        inside = values[self._domain]
        unknown = np.flatnonzero(np.isnan(inside))
        if len(unknown) == len(inside):
            return np.zeros(values.shape)
        if len(unknown):
            mean = np.nanmean(inside)
            inside[unknown] = mean
            rows, factors = _factorised(self, unknown.tobytes())
            inside[unknown] += factors.solve(-(rows @ (inside - mean)))
        result = np.zeros(values.shape)
        result[self._domain] = inside
        return np.asarray(result[self._nearest])


@lru_cache(KEPT_PATTERNS)
def _factorised(filler: Biharmonic, unknown_bytes: bytes) -> tuple[Any, Any]:
    """The energy's rows for these unknown blocks, and the LU factors of their own columns."""
    unknown = np.frombuffer(unknown_bytes, np.intp)
    rows = filler._energy[unknown]
    return rows, splu(sparse.csc_array(rows[:, unknown]))


def blocks(values: np.ndarray) -> np.ndarray:
    return values.reshape(len(values) // BLOCK, BLOCK, -1, BLOCK)


def any_in_block(mask: Bools) -> Bools:
    return np.asarray(blocks(mask).any(axis=(1, 3)))


def at_cells(coarse: Floats, cells: np.ndarray) -> Floats:
    """Blocks' values, interpolated at these cells of the flattened fine grid."""
    place = (np.array(np.divmod(cells, BLOCK * coarse.shape[1])) + 0.5) / BLOCK - 0.5
    return np.asarray(ndimage.map_coordinates(coarse, place, order=1, mode="nearest"))


def transported(heights: Floats, holes: Bools) -> Floats:
    """Li's Eq. 5 (Bertalmío): carry the Laplacian along the level lines into each hole."""
    known = np.isfinite(heights)
    nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    result = heights[tuple(np.asarray(nearest))]
    for box in ndimage.find_objects(ndimage.label(holes)[0]):
        around = tuple(slice(max(0, part.start - 3), part.stop + 3) for part in box)
        patch, hole = result[around], holes[around]
        # The equation only refines a start; plain diffusion gives one.
        for sigma in np.geomspace(max(2, min(hole.shape) / 6), 1, 40):
            patch[hole] = ndimage.gaussian_filter(patch, sigma, mode="nearest")[hole]
        for step in range(170):
            laplacian = ndimage.laplace(patch, mode="nearest")
            (along_z, along_x), (change_z, change_x) = np.gradient(patch), np.gradient(laplacian)
            # Two steps of diffusion after every fifteen keep the scheme stable, as Bertalmío's do.
            rate = (
                laplacian
                if step % 17 >= 15
                else np.clip(along_x * change_z - along_z * change_x, -0.5, 0.5)
            )
            patch[hole] += 0.1 * rate[hole]
    return np.where(known | holes, result, -np.inf)
