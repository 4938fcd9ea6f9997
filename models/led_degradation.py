"""Rocchetta's LED test 3: the age at which the flux falls to 70%, long before any does."""

import relife_pymc as rl

data = rl.datasets.load("led_degradation")
model = {"path": "exponential", "scale": "log"}
# Each fit warns that the LEDs have gone only a small part of the way.
fits = {
    "noise and shifts": rl.fit(data, "lognormal", fixed={"wander": 0}, random_seed=1, **model),
    "with wander too": rl.fit(data, "lognormal", random_seed=1, **model),
}

print(__doc__, data, sep="\n")
for name, fit in fits.items():
    print(name, fit.b_life([10, 50]), sep="\n")
print(rl.compare(fits))
