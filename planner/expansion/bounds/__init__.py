"""The Lagrangian bound on the cost of an expansion, which `check` can confirm. docs/bounds.md gives the formula."""
