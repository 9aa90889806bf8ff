"""Tables as CSV or Parquet, at full precision."""

import csv
import io

from qbrink.report.content import Cell, Table

_FORMULA_STARTS = ("=", "+", "-", "@")


def as_csv(table: Table) -> bytes:
    """Return UTF-8 CSV. Text that a spreadsheet would run gets an apostrophe in front."""
    text = io.StringIO()
    csv.writer(text).writerows([table.columns, *([_inert(c) for c in row] for row in table.rows)])
    content = text.getvalue()
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII is better off without.
    return content.encode("utf-8" if content.isascii() else "utf-8-sig")


def _inert(cell: Cell) -> Cell:
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


def as_parquet(table: Table) -> bytes:
    """Return a Parquet file's content."""
    import pyarrow as pa
    import pyarrow.parquet

    columns = {
        name: pa.array([row[i] for row in table.rows]) for i, name in enumerate(table.columns)
    }
    # Only numbers are ever missing, so a column with no value at all is one of numbers.
    typed = {k: v.cast(pa.float64()) if pa.types.is_null(v.type) else v for k, v in columns.items()}
    content = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(typed), content)
    return content.getvalue()


WRITERS = {"csv": as_csv, "parquet": as_parquet}
