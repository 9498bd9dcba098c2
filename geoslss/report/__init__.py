"""The report to hand in, with its figure and its methods paragraph."""
