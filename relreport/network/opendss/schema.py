"""The table `opendss`, which ties an imported network to the elements of its circuit."""

from relreport.base.table_schemas import Column

ELEMENTS = {
    "element": Column("name", True),
    "section": Column("name", True),
}
