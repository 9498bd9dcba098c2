"""What a heading or a cell means. Every step uses these."""
