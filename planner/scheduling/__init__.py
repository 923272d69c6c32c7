"""Planning in time: calendars, single requests, and batches of timed demands."""
