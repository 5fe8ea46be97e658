"""Letting Ctrl-C into a compiled loop, which Python would otherwise wait for to its end."""

import sys
from typing import Any

from llvmlite import ir
from numba import types

from xr_granger.kernels.jit.pointers import intrinsic

_CLOCK = "_time64" if sys.platform == "win32" else "time"
_LAST_LOOK = "xr_granger_last_look"
_WORD, _INT = ir.IntType(64), ir.IntType(32)


@intrinsic
def heed_signals(_: Any) -> Any:
    """Run Python's signal handlers once a second, and raise what they raise.

    Between times it costs a few nanoseconds. It belongs in loops that a keyword can make long.
    """

    def code(context: Any, builder: Any, *_: Any) -> Any:
        def call(name: str, returned: Any, *values: Any) -> Any:
            kind = ir.FunctionType(returned, [value.type for value in values])
            function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
            return builder.call(function, values)

        if (last := builder.module.globals.get(_LAST_LOOK)) is None:
            last = ir.GlobalVariable(builder.module, _WORD, _LAST_LOOK)
            last.linkage, last.initializer = "linkonce_odr", _WORD(0)
        now = call(_CLOCK, _WORD, _WORD(0))
        with builder.if_then(builder.icmp_signed("!=", now, builder.load(last)), likely=False):
            builder.store(now, last)
            python = context.get_python_api(builder)
            state = python.gil_ensure()
            raised = call("PyErr_CheckSignals", _INT)
            python.gil_release(state)
            with builder.if_then(builder.icmp_signed("!=", raised, _INT(0)), likely=False):
                context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.none(), code
