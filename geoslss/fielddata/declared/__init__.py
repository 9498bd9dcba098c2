"""Field data under a protocol. Nothing is guessed from a heading, and each fault becomes a `Problem`.

`reading` runs the steps: `opening` matches tables to the protocol, `cells` reads their entries, `rows` works
out formulas and conditions, `sorting` and `checks` judge the rows together, `attendance` tells which plots
were searched, and `results` gives each visit's values.
"""
