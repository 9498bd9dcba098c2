"""Each option declared once, and the checks on what users give for them."""
