"""What the user says about the tables and layers of the input: ``--column``, ``--where``, ``--sheet``, ``--layer``."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Selection:
    """The options that say which parts of the files are read, and as what.

    Attributes:
        columns: Each a field, and the heading that stands for it.
        where: Each a heading, and a value that a row may have under it.
        sheets: The only sheets that are read. Empty for all.
        layer: The layer that is read of a file that has several.
    """

    columns: tuple[tuple[str, str], ...] = ()
    where: tuple[tuple[str, str], ...] = ()
    sheets: tuple[str, ...] = ()
    layer: str | None = None
