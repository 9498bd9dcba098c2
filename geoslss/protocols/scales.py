"""Scales of cover: each class, and the midpoint of its range in percent."""

SCALES: dict[str, dict[str, float]] = {
    # The classes end at 5, 25, 50, 75, 95 and 100%.
    "daubenmire": {"0": 0, "1": 2.5, "2": 15, "3": 37.5, "4": 62.5, "5": 85, "6": 97.5},
    # The classes end at 5, 25, 50, 75 and 100%, and 2a at 12.5%. r and + have no range, only a convention.
    "braun-blanquet": {
        "0": 0,
        "r": 0.1,
        "+": 0.5,
        "1": 2.5,
        "2": 15,
        "2m": 2.5,
        "2a": 8.75,
        "2b": 18.75,
        "3": 37.5,
        "4": 62.5,
        "5": 87.5,
    },
}
