"""JAX's own derivative of an extreme fails only on rare roundings, as backend/extremes.py says.

So that no test passes by luck, a program that needs one is refused when it is compiled or interpreted.
"""

from jax.extend.core import Primitive, primitives
from jax.interpreters import ad, batching, mlir

from rotorjax.backend import primitives as in_numpy

FRAGILE = ("max", "min", "reduce_max", "reduce_min", "scatter_max", "scatter_min")

# It marks a tangent. One that nothing uses is dropped before it is lowered.
MARK = Primitive("fragile")
MARK.def_impl(lambda tangent, name: tangent)
MARK.def_abstract_eval(lambda tangent, name: tangent)
batching.defvectorized(MARK)
ad.deflinear2(MARK, lambda back, _, name: [back if isinstance(back, ad.Zero) else MARK.bind(back, name=name)])


def refuse(*operands, name):
    raise AssertionError(f"a derivative passes through JAX's own {name}; take the function from `xp` or `namespace`")


def marking(name, rule):
    def marked(*arguments, **parameters):
        value, tangent = rule(*arguments, **parameters)
        return value, tangent if isinstance(tangent, ad.Zero) else MARK.bind(tangent, name=name)

    return marked


def forbid():
    mlir.register_lowering(MARK, refuse)
    in_numpy._FUNCTIONS[MARK.name] = refuse
    for name in FRAGILE:
        primitive = getattr(primitives, f"{name}_p")
        ad.primitive_jvps[primitive] = marking(name, ad.primitive_jvps[primitive])
