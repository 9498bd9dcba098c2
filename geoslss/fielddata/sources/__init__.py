"""Step 1: from files and DataFrames to Tables of raw cells."""
