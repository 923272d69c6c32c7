"""The sheets and the columns that a plan's tables have besides the user's own. Scripts rely on these names."""

ROUTES_SHEET = "Routes"
LINKS_SHEET = "Links"
ADDITIONS_SHEET = "Additions"
YEARS_SHEET = "Years"
SERVICES_SHEET = "Services"
SITES_SHEET = "Sites"
RECOVERY_SHEET = "Recovery"

DELAY = "delay (ms)"
BACKUP_DELAY = "backup_delay (ms)"
FREQUENCY = "frequency (THz)"
NUMBER_COLUMNS = ("start", "duration", "rates", "wavelength", "wavelengths")

DEMAND_COLUMNS = ("demand", "source", "target", "bandwidth")
OUTCOME_COLUMNS = ("status", "hops", "nodes", "links", "reason")
# These are written only if some row has a value for them.
OPTIONAL_COLUMNS = (*NUMBER_COLUMNS, "backup_nodes", "backup_links", FREQUENCY, DELAY, BACKUP_DELAY, "part")
MACHINE_COLUMNS = ("context", "spelling")  # JSON, which only the planner reads; optional too
ROUTE_COLUMNS = (*DEMAND_COLUMNS, *OUTCOME_COLUMNS, *OPTIONAL_COLUMNS, *MACHINE_COLUMNS, "service", "failure")
# These are read back whenever they are there, so none of the user's may have such a name.
READ_COLUMNS = (*OUTCOME_COLUMNS, *NUMBER_COLUMNS, "backup_nodes", "backup_links", *MACHINE_COLUMNS)

RECOVERY_COLUMNS = ("failure", "demand", "status", "hops", "nodes", "links")

LINK_COLUMNS = ("link", "source", "target")
PURCHASE_COLUMNS = ("installed", "added", "cost", "modules")
ADDITION_COLUMNS = (*LINK_COLUMNS, *PURCHASE_COLUMNS)


def column_key(heading: str) -> str:
    """Return what headings that name one column share: ``Backup Links`` is ``backup_links``."""
    return "_".join(heading.lower().split())
