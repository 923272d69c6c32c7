"""A plan handed back in the user's own table, and read from one again."""
