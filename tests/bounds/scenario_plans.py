"""Plans that state every field of their proof, for the forgeries: for each name, an instance and what plans it."""

PLANS = {}
