"""What to ask a person about a file, where a command would refuse it or add a caution."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from respmotion.core import Finding
from respmotion.tasks._options import File
from respmotion.tasks._reading import Reading
from respmotion.tasks.declaring import task

if TYPE_CHECKING:
    from respmotion.core import Edits
    from respmotion.io.traces.preview import Preview

# What a person can settle, by the code of the finding that leaves it open. The answer to an earlier
# one can make a later one needless.
_QUESTIONS = {
    "time_unit_guessed": "time_unit",
    "channel_chosen": "channel",
    "looks_like_flow": "flow",
    "flow_by_name": "flow",
    "polarity_unconfirmed": "direction",
    "polarity_doubtful": "direction",
    "unit_unknown": "unit",
    "unit_guessed": "unit",
}


@task
def preview(file: File, *, reading: Reading) -> "Preview":
    """A piece of each channel, and the options that the file still needs."""
    from respmotion.io.traces.preview import preview_of
    from respmotion.io.traces.recording import Options

    return preview_of(file, Options(**reading.keywords()))


def questions_about(
    findings: Iterable[Finding], unit: str, edits: "Edits | None" = None
) -> list[str]:
    from respmotion.core.edits import settles_direction
    from respmotion.core.units import ARBITRARY

    codes = {own.code for own in findings}
    questions = [question for code, question in _QUESTIONS.items() if code in codes]
    if unit == ARBITRARY:
        questions.append("unit")
    settled = ["direction"] if settles_direction(edits) else []
    return [own for own in dict.fromkeys(questions) if own not in settled]
