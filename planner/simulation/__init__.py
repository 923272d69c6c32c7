"""Policies under arriving traffic: simulated, and on a control plane of real processes."""
