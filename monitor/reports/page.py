"""One HTML file that needs nothing but itself."""

from importlib.metadata import version
from pathlib import Path

import jinja2

from monitor.reports.output import replacing


def write_page(template: str, path: Path, **content: object) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("monitor.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    html = environment.get_template(template).render(version=version("repolwatch"), **content)
    with replacing(path) as draft:
        draft.write_text(html, encoding="utf-8", errors="replace")
