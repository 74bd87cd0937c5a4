"""`imu`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from respmotion import io, sensors
from respmotion.core import InputError
from respmotion.tasks._options import (
    EditsFile,
    Label,
    edits_option,
)
from respmotion.tasks._output import Output
from respmotion.tasks._reading import Rate, Reading, TimeUnit, loaded
from respmotion.tasks.declaring import Group, Option, Role, task

if TYPE_CHECKING:
    from respmotion.core import Edits
    from respmotion.io.encoding import Content
    from respmotion.sensors.imu import ImuBreathing


@dataclass(frozen=True, kw_only=True)
class ImuReading(Group):
    SECTION = "Reading the nodes' files"
    columns: Annotated[
        str | Mapping[str, str | int] | None,
        Option("MAP", "Names or numbers: time=1,ax=2,ay=3,az=4,gx=5,gy=6,gz=7."),
    ] = None
    accel_unit: Annotated[str | None, Option("UNIT", "g, mg, m/s2, or the counts per g.")] = None
    gyro_unit: Annotated[str | None, Option("UNIT", "deg/s, rad/s, or the counts per deg/s.")] = (
        None
    )
    rate: Rate = None
    time_unit: TimeUnit = None

    def keywords(self) -> dict[str, Any]:
        """As `read_imu` takes them."""
        columns = self.columns or None
        if isinstance(columns, str):
            pairs = (pair.partition("=") for pair in columns.split(","))
            columns = {role.strip().lower(): name.strip() for role, _, name in pairs}
        return {
            "columns": columns,
            "accel_unit": self.accel_unit,
            "gyro_unit": self.gyro_unit,
            "rate_hz": self.rate,
            "time_unit": self.time_unit,
        }


@task
def imu(
    chest: Annotated[
        Path, Option("CHEST", "The chest's node, the only node, or a table with both.")
    ],
    abdomen: Annotated[Path | None, Option("[ABDOMEN]", "The abdomen's node.")] = None,
    *,
    output: Output,
    label: Label = None,
    method: Annotated[
        str, Option("NAME", "default, or published: Lehtonen's.", choices=("default", "published"))
    ] = "default",
    gyro: Annotated[
        list[Path] | None, Option("FILE", "A gyroscope's own file; once for each node's file.")
    ] = None,
    poses: Annotated[
        list[Path] | None,
        Option("FILE", "Still poses to calibrate from; once for each node's file."),
    ] = None,
    calibration: Annotated[
        Path | None, Option("FILE", "A calibration.json from an earlier run.")
    ] = None,
    reference: Annotated[
        Path | None, Option("FILE", "A trace to compare with and to calibrate against.")
    ] = None,
    edits: EditsFile = None,
    reference_edits: Annotated["Path | Edits | None", edits_option("the reference")] = None,
    reading: ImuReading,
    reference_reading: Annotated[Reading, Role("reference")],
) -> "ImuBreathing":
    """Breathing in millimetres from body-worn IMUs."""
    paths, options = [path for path in (chest, abdomen) if path], reading.keywords()
    if gyro and len(gyro) != len(paths):
        raise InputError("Give --gyro once for each node's file.")
    nodes = [
        node
        for k, path in enumerate(paths)
        for node in io.read_imu(path, gyro_path=gyro[k] if gyro else None, **options)
    ]
    if len(nodes) > 2:
        raise InputError(
            f"These files hold {len(nodes)} nodes, and at most 2 are used. Give a table with both "
            "only once."
        )
    known = sensors.imu.ImuCalibration.load(calibration) if calibration else None
    if poses:
        posed = [node for path in poses for node in io.read_imu(path, **options)]
        known = replace(
            known or sensors.imu.ImuCalibration(), nodes=sensors.imu.calibrate_poses(*posed).nodes
        )
    other = (
        reference_reading.breaths(reference, reference_edits, label=label) if reference else None
    )
    result = sensors.imu.imu_breathing(
        *nodes, method=method, calibration=known, reference=other, edits=loaded(edits)
    )
    if label is not None:
        comparison = replace(result.comparison, name=label) if result.comparison else None
        result = replace(result, name=label, comparison=comparison)
    files: dict[str, Content | None] = {
        "trace.csv": result.trace,
        "breaths.csv": result.breaths.table,
        "calibration.json": result.calibration if poses or reference else None,
    }
    used = {"edits": result.breaths.edits, "reference_edits": other.edits if other else None}
    return output.deliver(result, files, options | reference_reading.settings(), used)
