"""What failures do to a plan."""
