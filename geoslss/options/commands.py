"""Each command's options, in the order of its help and its dialog."""

from . import compare, estimate, export, plan

COMMANDS = {
    "plan": plan.OPTIONS,
    "export": export.OPTIONS,
    "estimate": estimate.OPTIONS,
    "compare": compare.OPTIONS,
}
