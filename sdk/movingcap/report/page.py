"""The HTML report: one file that needs no network."""

from collections.abc import Sequence
from pathlib import Path

from movingcap.files import replacing, write_error
from movingcap.report.content import Content
from movingcap.report.lines import shorten
from movingcap.report.recorder import Tracks
from movingcap_shim.errors import MovingCapError

MAX_BYTES = 9_500_000
_MAX_DETAILS = 50_000
_THINNINGS = [2**power for power in range(15)]


def write_report(
    path: Path | str,
    recorders: Sequence[Tracks],
    *,
    title: str,
    verdict: str = "",
    failed: bool = False,
    details: str = "",
) -> list[str]:
    """Close the recorders and write their page. Returns what had to be left out."""
    from jinja2 import Environment, PackageLoader
    from plotly.offline import get_plotlyjs

    path = Path(path)
    for recorder in recorders:
        recorder.close()
    environment = Environment(loader=PackageLoader(__package__, "assets"), autoescape=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    heading = {
        "title": shorten(title),
        "verdict": shorten(verdict),
        "failed": failed,
        "details": shorten(details, _MAX_DETAILS),
        "plotly": get_plotlyjs(),
    }
    for thinning in _THINNINGS:
        content = Content(recorders, thinning)
        page = environment.get_template("report.html").render(
            heading, data=content.data, losses=content.losses
        )
        if len(page.encode("utf-8", "replace")) <= MAX_BYTES:
            break
    else:
        raise MovingCapError(f"{len(recorders)} drives do not fit one report. Report on fewer.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_error(path, error) from None
    with replacing(path, "utf-8") as file:
        file.write(page)
    return content.losses
