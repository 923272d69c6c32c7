"""The rules for plans under IGP routing. `plans.py` applies them, to loads that are worked out here anew."""
