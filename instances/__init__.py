"""Example instances, which the commands read as ``example:NAME``."""
