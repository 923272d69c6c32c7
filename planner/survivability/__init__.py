"""What single failures do to a plan."""
