"""`python -m rotorjax_derive`, which regenerates the kernels even if a missing one keeps rotorjax from importing."""

from rotorjax_derive.generator.driver import KERNELS, generate, write

for name, fault in write(generate(), KERNELS).items():
    print(f"{name} was {fault}")
