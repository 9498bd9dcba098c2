"""Each command's options, in the order of its help and its dialog."""

from . import compare, estimate, export, extend, plan, size

COMMANDS = {
    "size": size.OPTIONS,
    "plan": plan.OPTIONS,
    "export": export.OPTIONS,
    "estimate": estimate.OPTIONS,
    "extend": extend.OPTIONS,
    "compare": compare.OPTIONS,
}
