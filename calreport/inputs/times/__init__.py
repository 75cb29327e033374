"""Times as people write them, read as UTC."""
