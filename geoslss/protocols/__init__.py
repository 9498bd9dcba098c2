"""The protocol: what a survey measures, and what each table and column of its field data means."""
