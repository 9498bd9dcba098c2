"""The formulas of --derive. They are parsed and bounded, and never run as code."""
