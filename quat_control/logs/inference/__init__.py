"""What a recording does not say, worked out from its numbers."""
