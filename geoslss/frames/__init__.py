"""What can be sampled: units that a design draws, and the plots that they become."""
