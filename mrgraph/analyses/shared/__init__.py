"""What the sections have in common."""
