"""Where the files are that a browser needs to show a report."""

from importlib.util import find_spec
from pathlib import Path

FOLDER = Path(__file__).parent


def plotly_script() -> Path:
    # Found without importing Plotly, which would take longer than the analysis.
    spec = find_spec("plotly")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"
