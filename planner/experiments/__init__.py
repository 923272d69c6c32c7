"""Work over many instances: batches, comparisons, and the generators of instances and traffic."""
