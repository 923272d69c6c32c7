"""The searches for a proof that the demands do not fit."""
