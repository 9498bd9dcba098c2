"""Reading and writing files safely: literal paths, and writes that are whole or not at all."""
