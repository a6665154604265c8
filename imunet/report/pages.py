"""Self-contained HTML pages. Every value is escaped on its way in."""

from pathlib import Path
from typing import Any

import jinja2

from imunet.errors import ImunetError
from imunet.files import PathLike, write_text
from imunet.report.figures import inline
from imunet.report.terms import SCORE_TITLES, clock, number, rough, rough_range, wearing, weight
from imunet.version import __version__


def write_page(template: str, path: PathLike, **content: Any) -> None:
    if (earlier := Path(path)).is_file() and earlier.suffix.lower() not in (".html", ".htm"):
        with earlier.open("rb") as file:
            if file.read(9).lower() not in (b"", b"<!doctype"):
                raise ImunetError(f"{path}: is not a report, and would be lost. Choose a name that ends in .html.")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("imunet.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(inline=inline, number=number, clock=clock, rough=rough, rough_range=rough_range)
    environment.filters.update(weight=weight, wearing=wearing)
    page = environment.get_template(template).render(version=__version__, titles=SCORE_TITLES, **content)
    write_text(path, page)
