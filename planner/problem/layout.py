"""The columns of the user's own tables, so that a plan can be handed back in them."""

from msgspec import Struct


class Column(Struct, frozen=True, omit_defaults=True):
    """One column of a table that was read.

    Attributes:
        section: What the table held: ``nodes``, ``links``, ``demands`` or ``vpns``.
        heading: The heading as the user wrote it.
        field: The field that the column gave. None if its cells are `attributes` under this heading.
        unit: The unit of its cells, if they were rates or delays and had one.
        yes, no: The column's own words for yes and for no, if its cells were such.
        period: The period whose bandwidths it gave, if it was one of several such columns.
    """

    section: str
    heading: str
    field: str | None = None
    unit: str | None = None
    yes: str | None = None
    no: str | None = None
    period: str | None = None
