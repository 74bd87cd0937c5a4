"""IMUs on a patch of skin that rises and tilts, with the faults of bodies and of sensors."""

from dataclasses import dataclass, field

import numpy as np

from respmotion.core import ImuRecording, InputError, Result, Trace
from respmotion.core.arrays import Floats
from respmotion.core.errors import require_finite, require_positive
from respmotion.core.imu import G_MM_PER_S2
from respmotion.core.result import BULKY
from respmotion.core.trace import HasTrace, require_motion, trace_in
from respmotion.core.words import described

# Noise densities, steps and ranges of the ADXL355 at ±2 g and the BMI160 at ±125 °/s.
ACCEL_NOISE_G, ACCEL_STEP_G, ACCEL_RANGE_G = 25e-6, 3.9e-6, 2.048
GYRO_NOISE_DPS, GYRO_STEP_DPS, GYRO_RANGE_DPS = 0.007, 1 / 262.4, 125.0
HEART_HZ = 1.15
LONGEST_S = 4 * 3600
SETTLE_S = 25.0
HUM_HZ = (7.3, 24.6, 49.3)
_HUM_DIRECTIONS = np.array([[0.1, 0.2, 0.2], [0.6, 0.3, 0.7], [0.2, 0.5, 0.3]])
_NOT_NEGATIVE = (
    "accel_bias_g", "scale_error", "gyro_bias_dps", "heartbeat_mm", "tilt_saturation", "tilt_lag_s",
    "vibration_g", "seed",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SimulatedImu(Result):
    """Two nodes, and the abdomen's true vertical displacement."""

    chest: ImuRecording = field(metadata=BULKY)
    abdomen: ImuRecording = field(metadata=BULKY)
    displacement: Trace = field(metadata=BULKY)

    _SHOWS_VERDICT = False

    def _rows(self) -> list[tuple[str, str]]:
        return [("Chest", described(self.chest)), ("Abdomen", described(self.abdomen))]


def imu(
    motion: Trace | HasTrace,
    *,
    tilts_deg_per_cm: tuple[float, float] = (2.0, 1.0),
    chest_lag_s: float = 0.0,
    accel_bias_g: float = 0.0,
    scale_error: float = 0.0,
    gyro_bias_dps: float = 0.5,
    heartbeat_mm: float = 0.04,
    any_mounting: bool = False,
    accel_rate_hz: float = 500.0,
    gyro_rate_hz: float = 400.0,
    tilt_power: float = 1.0,
    tilt_saturation: float = 0.0,
    tilt_lag_s: float = 0.0,
    creep_deg: float = 0.0,
    settle_deg: float = 0.0,
    vibration_g: float = 0.0,
    seed: int = 0,
) -> SimulatedImu:
    """Simulate IMUs on a supine patient whose abdomen moves by `motion`, in mm.

    The motion is smoothed over 0.1 s first, as a recorded trace's noise is no acceleration.

    Parameters
    ----------
    tilts_deg_per_cm
        How far chest and abdomen tilt for each cm of the abdomen's rise.
    accel_bias_g, scale_error
        SDs over the axes. 0.01 and 0.005 are an uncalibrated sensor.
    gyro_bias_dps
        The largest bias of an axis.
    tilt_power, tilt_saturation
        With the lift x in usual breaths, the tilt goes as tanh(saturation × x ** power).
    tilt_lag_s
        The time constant with which the tilt follows the lift.
    creep_deg, settle_deg
        Posture: a steady turn over the recording, and one that dies away in its first minute.
    vibration_g
        The amplitude of a machine's hum.
    """
    from scipy.interpolate import CubicSpline
    from scipy.ndimage import gaussian_filter1d
    from scipy.spatial.transform import Rotation

    settings = {
        name: value for name, value in locals().items() if isinstance(value, int | float | tuple)
    }
    motion = trace_in(motion)
    require_motion(motion, "The motion")
    require_positive("tilt_power", tilt_power)
    for name in ("chest_lag_s", "creep_deg", "settle_deg"):
        require_finite(name, locals()[name])
    for name in _NOT_NEGATIVE:
        require_positive(name, locals()[name], or_zero=True)
    if (
        motion.unit != "mm"
        or motion.duration_s > LONGEST_S
        or not 1 <= min(accel_rate_hz, gyro_rate_hz) <= max(accel_rate_hz, gyro_rate_hz) <= 2000
    ):
        raise InputError(
            f"The motion must be in mm and at most {LONGEST_S:,} s long, and the rates 1 to 2,000 "
            "Hz."
        )
    rng, known = np.random.default_rng(seed), ~np.isnan(motion.values)

    def clock(rate_hz: float) -> Floats:
        return np.asarray(
            motion.time_s[0] + np.arange(int(motion.duration_s * rate_hz) + 1) / rate_hz
        )

    smooth = gaussian_filter1d(
        np.interp(
            clock(50), motion.time_s[known], motion.values[known] - motion.values[known].mean()
        ),
        5,
        mode="nearest",
    )
    rise, accel_s, gyro_s = (
        CubicSpline(clock(50), smooth),
        clock(accel_rate_hz),
        clock(gyro_rate_hz),
    )

    bent = CubicSpline(clock(50), _as_tilt(smooth, tilt_power, tilt_saturation, tilt_lag_s))
    since_s = clock(50) - motion.time_s[0]
    turn_deg = creep_deg * since_s / since_s[-1] + settle_deg * np.exp(-since_s / SETTLE_S)
    posture = CubicSpline(clock(50), np.radians(turn_deg))
    hum = vibration_g * np.sin(2 * np.pi * accel_s[:, None] * HUM_HZ) @ _HUM_DIRECTIONS

    def heart(time_s: Floats, order: int) -> Floats:
        """A beat of four harmonics, or one of its derivatives."""
        speeds = 2 * np.pi * HEART_HZ * np.arange(1, 5)
        return np.asarray(
            heartbeat_mm
            * np.cos(time_s[:, None] * speeds + order * np.pi / 2)
            @ (speeds**order / np.arange(1, 5) ** 1.5)
        )

    def node(name: str, share: float, deg_per_cm: float, lag_s: float) -> ImuRecording:
        mounting = (Rotation.random(rng=rng) if any_mounting else Rotation.identity()).as_matrix()
        per_mm = np.radians(deg_per_cm) / 10
        # x is left, y superior, z up. The skin pitches about x, and slides a little as it rises.
        pitch = per_mm * (bent(accel_s - lag_s) + heart(accel_s, 0)) + posture(accel_s)
        lift = (share * rise(accel_s - lag_s, 2) + heart(accel_s, 2)) / G_MM_PER_S2
        along, up = 0.2 * lift, 1 + lift
        felt = np.column_stack(
            [
                np.zeros(len(up)),
                np.cos(pitch) * along + np.sin(pitch) * up,
                np.cos(pitch) * up - np.sin(pitch) * along,
            ]
        )
        accel = (felt + hum) @ mounting * rng.normal(1, scale_error, 3) + rng.normal(
            0, accel_bias_g, 3
        )
        pitching = per_mm * (bent(gyro_s - lag_s, 1) + heart(gyro_s, 1)) + posture(gyro_s, 1)
        rates = np.outer(np.degrees(pitching), mounting[0]) + rng.uniform(-1, 1, 3) * gyro_bias_dps
        accel += rng.normal(0, ACCEL_NOISE_G * np.sqrt(accel_rate_hz / 2), accel.shape)
        rates += rng.normal(0, GYRO_NOISE_DPS * np.sqrt(gyro_rate_hz / 2), rates.shape)
        accel, rates = (
            _digitised(accel, ACCEL_STEP_G, ACCEL_RANGE_G),
            _digitised(rates, GYRO_STEP_DPS, GYRO_RANGE_DPS),
        )
        return ImuRecording(accel_s, accel, rates, gyro_time_s=gyro_s, name=f"Simulated {name}")

    return SimulatedImu(
        chest=node("chest", 0.3, tilts_deg_per_cm[0], chest_lag_s),
        abdomen=node("abdomen", 1.0, tilts_deg_per_cm[1], 0.0),
        displacement=Trace(clock(50), smooth, "mm", name="True displacement"),
        settings=settings,
    )


def _as_tilt(lift_mm: Floats, power: float, saturation: float, lag_s: float) -> Floats:
    """The lift at 50 Hz as the skin's tilt shows it, over the same usual range."""
    from scipy.signal import lfilter

    low, high = np.percentile(lift_mm, [1, 95])
    share = (lift_mm - low) / (high - low)
    if power != 1:  # linear near zero, where a power's slope is zero or endless
        share = share * (share**2 + 0.02**2) ** ((power - 1) / 2)
    if saturation:
        share = np.tanh(saturation * share) / np.tanh(saturation)
    if lag_s:
        kept = np.exp(-1 / (50 * lag_s))
        share = share[0] + lfilter([1 - kept], [1, -kept], share - share[0])
    return np.asarray(low + (high - low) * share)


def _digitised(values: Floats, step: float, limit: float) -> Floats:
    return np.asarray(np.round(np.clip(values, -limit, limit) / step) * step)
