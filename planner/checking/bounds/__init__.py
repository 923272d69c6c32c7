"""The bounds that follow from a plan's `objective.proof`, in exact arithmetic."""
