"""The nested design, and the random orders of an axis that it is built from."""
