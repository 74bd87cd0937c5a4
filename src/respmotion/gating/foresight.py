"""`Foresight`: what a gate gives when it must be decided from the past alone."""

from dataclasses import dataclass

from respmotion.core.words import number


@dataclass(frozen=True, kw_only=True)
class Foresight:
    """Residual motion in one stretch: the target's if there is one, and else the surrogate's.

    Attributes
    ----------
    amplitude_prompt, amplitude_late, amplitude_forecast
        An amplitude gate with no latency, with the latency, and with a forecast to bridge it.
        They are None if no latency was given.
    won_back
        The share of the latency's cost that the forecast removes; None if it costs next to nothing.
    phase_known, phase_predicted, phase_predicted_duty
        A phase gate with hindsight, and with the phase carried on from the last breaths.
    """

    start_s: float
    end_s: float
    unit: str
    end: str
    amplitude_prompt: float | None = None
    amplitude_late: float | None = None
    amplitude_forecast: float | None = None
    won_back: float | None = None
    phase_known: float | None
    phase_predicted: float | None
    phase_predicted_duty: float

    @property
    def _stretch(self) -> str:
        return f"from {self.start_s:.0f} to {self.end_s:.0f} s"

    @property
    def _of_forecast(self) -> str:
        prompt, late, ahead = (
            number(own, self.unit)
            for own in (self.amplitude_prompt, self.amplitude_late, self.amplitude_forecast)
        )
        text = f"{ahead} with a forecast, {late} without, and {prompt} with no latency"
        if self.won_back is None:
            return text
        return f"{text}; the forecast removes {self.won_back:.0%} of what the latency adds"

    @property
    def _of_phase(self) -> str:
        return (
            f"{number(self.phase_predicted, self.unit)} if the phase must be predicted, and "
            f"{number(self.phase_known, self.unit)} if it is known exactly"
        )
