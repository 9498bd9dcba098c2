"""Each command's options, in the order of its help and its dialog."""

from . import compare, estimate, export, plan, size

COMMANDS = {
    "size": size.OPTIONS,
    "plan": plan.OPTIONS,
    "export": export.OPTIONS,
    "estimate": estimate.OPTIONS,
    "compare": compare.OPTIONS,
}
