"""A Latin hypercube that is a probability sample: thin to candidates, colour them, pick one letter."""
