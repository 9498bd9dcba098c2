"""Step 3: from the records to one value of each variable for each plot."""
