"""Trains a policy for reservoir.sof.json through ctypes, and asks what stored water is worth.

Usage: python3 water_value.py build/libpenstock.so reservoir.sof.json
"""

import ctypes
import math
import sys
from collections.abc import Callable
from ctypes import POINTER, byref, c_char_p, c_double, c_int32, c_size_t, c_void_p

library = ctypes.CDLL(sys.argv[1])
library.penstock_last_error.restype = c_char_p


def bind(name: str, *argument_types: type) -> Callable[..., None]:
    """Declares a function of penstock.h, and makes its failures raise."""
    function = ctypes.CFUNCTYPE(c_int32, *argument_types)((f"penstock_{name}", library))

    def call(*arguments: object) -> None:
        if function(*arguments) != 0:
            raise RuntimeError(library.penstock_last_error().decode())

    return call


Doubles = POINTER(c_double)
model_load = bind("model_load", c_char_p, c_void_p, POINTER(c_void_p))
model_free = bind("model_free", c_void_p)
train = bind("train", c_void_p, c_void_p, c_void_p, POINTER(c_void_p))
policy_value = bind("policy_value", c_void_p, c_size_t, Doubles, c_size_t, Doubles, Doubles, c_size_t)
policy_free = bind("policy_free", c_void_p)

model, policy = c_void_p(), c_void_p()
model_load(sys.argv[2].encode(), None, byref(model))
train(model, None, None, byref(policy))

summer, volume, value, slope = 1, c_double(120), c_double(), c_double()
policy_value(policy, summer, byref(volume), 1, byref(value), byref(slope), 1)
print(f"With {volume.value:.0f} left after summer, autumn costs {value.value:.0f}, and a unit of water saves {-slope.value:.0f}.")
policy_free(policy)
model_free(model)

# Only the driest of three autumns then needs fuel: 30 units at 150.
sys.exit(0 if math.isclose(value.value, 1500) and math.isclose(slope.value, -50) else 1)
