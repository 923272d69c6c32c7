"""Lower bounds under periods and failures, and the models that run beside the search."""
