"""Constraints beyond bandwidth. Each is a way to generate a demand's routes."""
