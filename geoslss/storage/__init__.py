"""The survey file: its tables, its metadata, and edits that must be noticed."""
