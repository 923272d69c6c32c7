"""The objectives of routing, one a module. No other code tells them apart by name."""
