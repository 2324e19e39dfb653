"""A Monte Carlo study as one JAX program: draw, solve, and map over keys."""

import jax

import jaxmask as jm

truth = jm.Model("series(A, B)", {"A": jm.Weibull(shape=1.2, scale=900), "B": jm.Weibull(shape=3, scale=700)})
model, masking = jm.Model("series(A, B)", jm.Weibull), jm.RandomMasking(0.3)
keys = jax.random.split(jax.random.key(0), 10_000)
estimates = jax.vmap(lambda key: jm.solve(model, jm.draw(key, truth, 100, masking=masking)))(keys)
print("bias of A.shape:", estimates.params["A.shape"][estimates.converged].mean() - 1.2)
