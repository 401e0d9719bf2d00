"""A run's result as users handle it. Its fields are in `fields.py`."""

from pathlib import Path
from typing import TYPE_CHECKING

from netmimo.arguments import checked
from netmimo.errors import InputError, NetmimoError
from netmimo.results.export import export_result, read_export
from netmimo.results.fields import ResultFields
from netmimo.results.tables import Table, make_table

if TYPE_CHECKING:
    from netmimo.results.plots import Picture


class Result(ResultFields):
    @checked
    def table(self, name: str = "users") -> Table:
        """Columns by name, for `pandas.DataFrame`: `users`, `stations`, `series` and others."""
        return make_table(self, name)

    def plot(self) -> "Picture":
        """A matplotlib figure of queues, delays, powers and the map."""
        from netmimo.results.plots import plot_result

        return plot_result(self)

    @checked
    def export(self, folder: str | Path, table_format: str = "csv") -> None:
        """Write what `--out` does. `netmimo.load_result` reads it back."""
        export_result(self, folder, table_format)

    def _repr_html_(self) -> str:
        return self.table("summary")._repr_html_()

    @checked
    def save_learned(self, path: str | Path) -> None:
        """Save the policy's state and the multipliers, for `policy.start_from`."""
        if self.learned is None:
            raise NetmimoError("this result holds no learned state")
        try:
            Path(path).write_bytes(self.learned)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None


@checked
def load_result(path: str | Path) -> Result:
    """Read an exported folder, or a summary alone as `--json` prints it."""
    return read_export(Path(path), Result)
