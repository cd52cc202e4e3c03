"""Read a result file."""

import html
import io
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py

from cosim.errors import InputError
from cosim.results.export import export
from cosim.results.files import drafted, fresh_path
from cosim.results.layout import FORMAT

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure


class Result:
    """A finished or interrupted run or study. `path` is None for one that is held in memory."""

    def __init__(self, source: Path | io.BytesIO) -> None:
        self._source = source.absolute() if isinstance(source, Path) else source
        self.path = source if isinstance(source, Path) else None
        with self._open() as file:
            attributes = dict(file.attrs)
        if not {"format", "scenario", "complete", "study"} <= attributes.keys():
            raise InputError(f"{source}: not a result file of cosim")
        if attributes["format"] != FORMAT:
            raise InputError(f"{source}: has format {attributes['format']}, and this cosim reads {FORMAT}; upgrade it")
        self._attributes = attributes
        self.study: str = attributes["study"]
        """The command that made it, such as `run`."""
        self.complete = bool(attributes["complete"])
        self.summary: dict[str, Any] = json.loads(attributes.get("summary", "{}"))
        """Empty where the run did not finish."""
        self.scenario: str = attributes["scenario"]
        """As YAML, with `base` and overrides applied."""

    def __repr__(self) -> str:
        return f"<Result {self.summary.get('name', 'incomplete')!r} in {self.path or 'memory'}>"

    def frame(self, member: int = 0) -> "pd.DataFrame":
        """Every logged variable, such as `store.soc` or `electricity.unserved`, by the start of each tick.

        `frame.attrs["units"]` gives each column's unit.
        """
        import pandas as pd

        columns, units, at_end = {}, {}, []
        with self._open() as file:
            if "ticks_done" not in file.attrs:
                raise InputError(f"{self.path or 'this result'}: holds no traces over time")
            if not 0 <= member < len(file["member"]):
                raise InputError(f"member {member} is not in the result; expected 0 to {len(file['member']) - 1}")
            done = int(file.attrs["ticks_done"])
            for owner, group in (*file["assets"].items(), *file["buses"].items()):
                for name, dataset in group.items():
                    if isinstance(dataset, h5py.Dataset):
                        named_as_bus = group.name.startswith("/assets") and f"buses/{owner}/{name}" in file
                        column = f"{'assets.' * named_as_bus}{owner}.{name}"
                        columns[column], units[column] = dataset[member, :done], dataset.attrs["units"]
                        at_end += [column] * (dataset.attrs["cell_methods"] == "time: point")
            frame = pd.DataFrame(columns, index=self._times(file["time"][:done]).rename("time"))
        frame.attrs.update(units=units, at_end=at_end, step_s=int(self._attributes["step_s"]))
        return frame

    def table(self, name: str) -> "pd.DataFrame":
        """Records that are not on the grid of ticks, by their path in the file, such as `events`."""
        import pandas as pd

        with self._open() as file:
            if f"{name}/row" not in file:
                raise InputError(f'the result has no table "{name}"; it has {", ".join(self.tables) or "none"}')
            columns = {key: each.asstr()[:] if each.dtype.kind == "O" else each[:] for key, each in file[name].items()}
            units = {key: each.attrs["units"] for key, each in file[name].items()}
        del columns["row"], units["row"]
        table = pd.DataFrame({key: self._times(each) if key.endswith("_at") else each for key, each in columns.items()})
        table.attrs["units"] = units
        return table

    @property
    def tables(self) -> list[str]:
        found: list[str] = []
        with self._open() as file:
            file.visit(found.append)
            return [
                path.removesuffix("/row")
                for path in found
                if path.endswith("/row") and isinstance(file[path], h5py.Dataset)
            ]

    def charts(self) -> dict[str, "Figure"]:
        """The report's charts by title, as plotly figures."""
        from cosim.report.html import page_of

        return {
            chart.title: chart.figure.update_layout(title_text=html.escape(chart.title), margin_t=80)
            for chart in page_of(self).charts
        }

    def report(self, out: str | os.PathLike[str] | None = None, *, force: bool = False) -> Path:
        """Write one self-contained HTML page; by default beside the result."""
        from cosim.report.html import render

        path = Path(out) if out else self.path.with_suffix(".html") if self.path else fresh_path("report", ".html")
        if path.suffix.lower() not in (".html", ".htm") or (self.path and path.resolve() == self.path.resolve()):
            raise InputError(f"{path}: expected the name of a new file that ends in .html")
        with drafted(path, force) as draft:
            draft.write_text(render(self), encoding="utf-8")
        return path

    def export(self, out: str | os.PathLike[str], *, table: str | None = None, force: bool = False) -> None:
        """Write the main table or another as `.csv`, all of them as `.xlsx`, or the scenario as `.yaml`."""
        export(self, out, table, force)

    def to_xarray(self) -> Any:
        """The whole file as an `xarray.DataTree`, in memory. Needs the extra `xarray`."""
        import xarray

        with xarray.open_datatree(self._source, engine="h5netcdf") as tree:
            return tree.load()

    def _repr_html_(self) -> str | None:
        """In a notebook, the report in a frame of its own."""
        from cosim.report.html import render

        frame = '<iframe sandbox="allow-scripts allow-downloads" width="100%" height="720" srcdoc="{}"></iframe>'
        return frame.format(html.escape(render(self))) if self.complete else None

    def _panels(self, asset: str) -> list[dict[str, Any]]:
        with self._open() as file:
            return list(json.loads(file["assets"][asset].attrs.get("panels", "[]")))

    def _times(self, seconds: Any) -> "pd.DatetimeIndex":
        import pandas as pd

        return pd.DatetimeIndex(pd.to_datetime(seconds, unit="s", utc=True)).tz_convert(self._attributes["zone"])

    @contextmanager
    def _open(self) -> Iterator[h5py.File]:
        """Through Python's own file: HDF5 would lock it, and refuses one that is open already under other settings."""
        try:
            with (
                self._source.open("rb") if isinstance(self._source, Path) else nullcontext(self._source) as raw,
                h5py.File(raw, "r") as file,
            ):
                yield file
        except (OSError, KeyError, RuntimeError, OverflowError) as error:  # damage shows only where it is read
            reason = getattr(error, "strerror", None) or "not an HDF5 file, or a damaged one"
            raise InputError(f"{self.path}: cannot be read as a result: {reason}") from None


def open_result(path: str | os.PathLike[str]) -> Result:
    """Open a result file."""
    return Result(Path(path))
