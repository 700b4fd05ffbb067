"""The DuckDB connection, and the loader of the models in `sql/`."""

from relreport.database.connection import Database, Row, is_out_of_memory
from relreport.database.quoting import identifier, literal, literal_path

__all__ = ["Database", "Row", "identifier", "is_out_of_memory", "literal", "literal_path"]
