"""Field data under a protocol. Nothing is guessed from a heading, and each fault becomes a `Problem`.

`reading` runs the steps: `opening` matches tables to the protocol, `cells` reads their entries, `rows` works
out formulas and conditions, `checks` judges the rows together, and `results` gives each visit's values.
"""
