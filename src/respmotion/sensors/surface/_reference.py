"""The body at end-exhale, and each frame's difference from it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from respmotion.core import InputError, Mesh
from respmotion.core.arrays import Floats
from respmotion.core.compiled import compiled
from respmotion.sensors.surface._fill import BLOCK, Biharmonic, any_in_block, at_cells, blocks
from respmotion.sensors.surface._heights import frame_around, heights
from respmotion.sensors.surface._region import Region, chest_share, closed, cover, plane_heights

# What a cell is. Beside a flank there is air, into which the body may grow.
OUT, SEEN, STEEP, UNSEEN, AIR = range(5)
# Further behind is the back, seen through a hole; further in front, a hand or a cable.
BEHIND_MM, IN_FRONT_MM = 45.0, 80.0
STEEP_SLOPE, NOTCH_MM, AIR_MM = 2.5, 40, 20


@dataclass(frozen=True, eq=False)
class Difference:
    """One frame against the reference. `blocks` is NaN where too little was seen."""

    sums_ml: Floats  # of the seen cells: torso, chest
    blocks: Floats
    missing: np.ndarray  # cells of the flattened grid
    widened_mm2: float  # the air beside the flanks that the body now fills


class Reference:
    def __init__(self, meshes: list[Mesh], region: Region) -> None:
        """The first mesh is the reference; the others fill its holes."""
        self.region = region
        self.frame = frame = frame_around(np.array(region.polygon_mm), 4)
        self.plane = plane_heights(region, frame)
        self._cover, self._chest = cover(region, frame), chest_share(region, frame)
        views = [heights(mesh.vertices, mesh.faces, frame) for mesh in meshes]
        self._settle(views[0].astype(float), meshes[0])
        for view in views[1:]:
            new = np.flatnonzero(
                np.isfinite(view) & ~np.isfinite(self.height) & np.isin(self.kind, (OUT, UNSEEN))
            )
            if len(new) > 50:
                self.height.flat[new] = view.flat[new] - at_cells(
                    self.filler.fill(self.difference(view).blocks), new
                )
                self._settle(self.height, None)

    def _settle(self, height: Floats, mesh: Mesh | None) -> None:
        seen = np.isfinite(height)
        if (self._cover * (height > self.plane)).sum() < max(2500, 0.3 * self._cover.sum()):
            raise InputError(
                "The region lies off the body, or its posterior plane in front of it. Check it "
                "against the report's picture."
            )
        body = closed(seen, NOTCH_MM)
        away, index = ndimage.distance_transform_edt(~seen, return_indices=True)
        nearest = tuple(index)
        level = height[nearest]
        step = level - ndimage.minimum_filter(level, 3)
        self.slope = np.maximum(step, ndimage.maximum_filter(level, 3) - level)
        # A flank turns away from the camera; the edge of a scan just stops.
        flank = ndimage.maximum_filter(np.where(seen, self.slope, 0), 3)[nearest] > STEEP_SLOPE
        rim = ~body & (away < 1.5) & ~flank
        self.kind = np.select(
            [seen & (self.slope > STEEP_SLOPE), seen, body | rim, flank & (away < AIR_MM)],
            [STEEP, SEEN, UNSEEN, AIR],
        ).astype(np.uint8)
        if mesh is not None:
            fine = replace(
                self.frame, rows=4 * self.frame.rows, columns=4 * self.frame.columns, step_mm=0.25
            )
            self._scanned = blocks(np.isfinite(heights(mesh.vertices, mesh.faces, fine))).mean(
                axis=(1, 3)
            )
        # Where the scan stops, its last cells count by the share that it covers.
        edge = ~flank & (rim | (seen & ndimage.binary_dilation(rim) & (self._scanned > 0)))
        self.weight = (
            np.minimum(self._cover, np.where(edge, self._scanned, 1)) * (self.kind > OUT)
        ).astype(np.float32)
        self.kind[self.weight == 0] = OUT
        self.chest_weight = (self.weight * self._chest).astype(np.float32)
        self.body = (self.kind > OUT) & (self.kind < AIR)
        self.height, self.flank = height, flank
        self.filler = Biharmonic(any_in_block(self.body))
        # Air begins where the flank would end if it went on as it does.
        self.base = np.where(seen, height, level - 1.5 * self.slope[nearest]).astype(np.float32)
        holes = np.flatnonzero(self.kind == UNSEEN)
        coarse = blocks(np.where(seen, height, np.nan)).mean(axis=(1, 3))
        self.base.flat[holes] = at_cells(self.filler.fill(coarse), holes)
        self.floor = np.ascontiguousarray(self.plane[:, 0], np.float32)

    def difference(self, view: np.ndarray) -> Difference:
        sums, counts = np.zeros((2, self.frame.rows // BLOCK, self.frame.columns // BLOCK))
        missing = np.empty(view.size, np.int32)
        torso, chest, widened, count = _subtract(
            view,
            self.base,
            self.floor,
            self.kind,
            self.weight,
            self.chest_weight,
            sums,
            counts,
            missing,
        )
        means = np.divide(
            sums, counts, out=np.full(sums.shape, np.nan), where=counts >= 0.75 * BLOCK**2
        )
        return Difference(np.array([torso, chest]) / 1000, means, missing[:count], widened)

    def volumes_ml(self, difference: Difference, rise: Floats) -> tuple[float, float, float]:
        """Torso and chest with the holes filled from `rise`, and the filled share of the area."""
        cells, (torso, chest) = difference.missing, difference.sums_ml.tolist()
        if not len(cells):
            return torso, chest, 0.0
        base, floor = self.base.flat[cells], self.floor[cells // self.frame.columns]
        change = np.maximum(base + at_cells(rise, cells), floor) - np.maximum(base, floor)
        weight = self.weight.flat[cells]
        return (
            torso + float(change @ weight) / 1000,
            chest + float(change @ self.chest_weight.flat[cells]) / 1000,
            float(weight.sum()) / self.areas_mm2()[0],
        )

    def areas_mm2(self) -> tuple[float, float]:
        """Of the torso and of the chest, seen from the front."""
        return float(self.weight.sum(where=self.body)), float(
            self.chest_weight.sum(where=self.body)
        )


@compiled
def _subtract(
    view: np.ndarray,
    base: np.ndarray,
    floor: np.ndarray,
    kind: np.ndarray,
    weight: np.ndarray,
    chest_weight: np.ndarray,
    sums: Floats,
    counts: Floats,
    missing: np.ndarray,
) -> tuple[float, float, float, int]:
    torso = chest = widened = 0.0
    count = 0
    for row in range(view.shape[0]):
        for column in range(view.shape[1]):
            what, height, was = kind[row, column], view[row, column], base[row, column]
            if what == OUT:
                continue
            if what == AIR:
                if was < height < was + IN_FRONT_MM:
                    widened += weight[row, column]
                else:
                    height = was
            elif what == UNSEEN or not was - BEHIND_MM < height < was + IN_FRONT_MM:
                missing[count] = row * view.shape[1] + column
                count += 1
                continue
            elif what == SEEN:
                sums[row // BLOCK, column // BLOCK] += height - was
                counts[row // BLOCK, column // BLOCK] += 1
            change = max(height, floor[row]) - max(was, floor[row])
            torso += change * weight[row, column]
            chest += change * chest_weight[row, column]
    return torso, chest, widened, count
