"""The table `opendss`, which ties an imported network to the elements of its circuit."""

from relreport.base.table_schemas import Column

ELEMENTS = {
    "element": Column("name", True),  # such as line.l115
    "section": Column("name"),  # empty for a tie, which never fails
    "class": Column("name"),  # of the equipment that the element became; else empty
    "length": Column("number"),  # a line's, in the unit that its faultrate is per
    "encoding": Column("name"),  # of the names in the circuit's script, unless it is UTF-8
}
