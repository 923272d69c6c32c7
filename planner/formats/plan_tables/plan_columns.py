"""The sheets and the columns that a plan's tables have besides the user's own. Scripts rely on these names."""

ROUTES_SHEET = "Routes"
LINKS_SHEET = "Links"
ADDITIONS_SHEET = "Additions"
YEARS_SHEET = "Years"
SERVICES_SHEET = "Services"
SITES_SHEET = "Sites"
RECOVERY_SHEET = "Recovery"
SEGMENTS_SHEET = "Segments"
METRICS_SHEET = "Metrics"
SHARES_SHEET = "Shares"
UNSERVED_SHEET = "Unserved"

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

# Under IGP routing.
LIST_COLUMNS = (*DEMAND_COLUMNS, "segments", "period", *MACHINE_COLUMNS)
METRIC_COLUMNS = (*LINK_COLUMNS, "old_metric", "old_reverse_metric", "new_metric", *MACHINE_COLUMNS)
_LOAD_RESULTS = ("period", "load", "utilization", "load_before", "utilization_before", "worst_failure", "down")
LOAD_COLUMNS = (*LINK_COLUMNS, "capacity", "metric", *_LOAD_RESULTS, "context")
# These are read back, or tell which table it is, so none of the user's may have such a name.
IGP_READ_COLUMNS = ("links", "segments", "period", "new_metric", *MACHINE_COLUMNS)


def column_key(heading: str) -> str:
    """Return what headings that name one column share: ``Backup Links`` is ``backup_links``."""
    return "_".join(heading.lower().split())
