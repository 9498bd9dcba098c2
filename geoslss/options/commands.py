"""Each command's options, in the order of its help and its dialog."""

from . import check, compare, estimate, export, extend, plan, protocol, size

COMMANDS = {
    "size": size.OPTIONS,
    "protocol": protocol.OPTIONS,
    "plan": plan.OPTIONS,
    "export": export.OPTIONS,
    "check": check.OPTIONS,
    "estimate": estimate.OPTIONS,
    "extend": extend.OPTIONS,
    "compare": compare.OPTIONS,
}
