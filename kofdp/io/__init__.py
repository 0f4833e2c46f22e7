"""Reading tables as people save them."""

from kofdp.io.reader import read_table
from kofdp.io.table import Table

__all__ = ["Table", "read_table"]
