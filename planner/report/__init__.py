"""What people read: summaries, tables and trees for the terminal."""
