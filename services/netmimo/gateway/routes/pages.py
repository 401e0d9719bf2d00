"""The dashboard's static files."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

_DASHBOARD = Path(__file__).parents[1] / "dashboard"


def add_dashboard(app: FastAPI) -> None:
    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def get_dashboard() -> FileResponse:
        return FileResponse(_DASHBOARD / "index.html")

    # Plotly's script comes from its Python package, which need not be imported for that.
    plotly = find_spec("plotly")
    files = StaticFiles(directory=_DASHBOARD, check_dir=False)
    if plotly and plotly.origin:
        files.all_directories.append(Path(plotly.origin).parent / "package_data")
    app.mount("/dashboard", files)
