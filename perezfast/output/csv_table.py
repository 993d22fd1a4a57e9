"""What the commands that write CSV of their own share with ``formats/csv_table.py``."""

from perezfast.output.formats.csv_table import SIDECAR, as_text

__all__ = ["SIDECAR", "as_text"]
