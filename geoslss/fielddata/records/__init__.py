"""Step 2: which rows of the Tables are records, and of which plots."""
