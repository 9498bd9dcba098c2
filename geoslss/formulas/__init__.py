"""The formulas of --derive and of protocols. They are parsed and bounded, and never run as code."""
