"""An Equinox network gives the scales from load and speed. Optax trains it on minibatches of masked data."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

import jaxmask as jm

SYSTEM = "series(bearing, seal)"


def true_log_scales(conditions: Array) -> Array:
    load, speed = conditions.T
    return jnp.stack([-load * speed, 0.5 - speed**2], -1)


def field_data(size: int) -> jm.Packed:
    """Weibull lives of shapes 2 and 3. Observation stops at 1.5, and four failures in ten are masked."""
    rng = np.random.default_rng(0)
    conditions = rng.uniform(-1, 1, (size, 2))
    lives = np.exp(true_log_scales(conditions)) * rng.weibull([2, 3], (size, 2))
    has_failed = lives.min(1) < 1.5
    causes = np.where(rng.random(size) < 0.4, "bearing|seal", np.array(["bearing", "seal"])[lives.argmin(1)])
    table = {
        "time": lives.min(1).clip(max=1.5),
        "status": np.where(has_failed, "exact", "right"),
        "causes": np.where(has_failed, causes, ""),
        "load": conditions[:, 0],
        "speed": conditions[:, 1],
    }
    return jm.pack(jm.Model(SYSTEM, jm.Weibull, covariates="load + speed"), table)


def conditions_of(packed: jm.Packed) -> Array:
    return jnp.stack([packed.columns["load"], packed.columns["speed"]], -1)


class Lives(eqx.Module):
    network: eqx.nn.MLP
    log_shapes: Array

    def model(self, conditions: Array) -> jm.Model:
        """Each scale has one value for each row."""
        shapes, scales = jnp.exp(self.log_shapes), jnp.exp(jax.vmap(self.network)(conditions)).T
        return jm.Model(SYSTEM, {"bearing": jm.Weibull(shapes[0], scales[0]), "seal": jm.Weibull(shapes[1], scales[1])})


def main(steps: int = 2000) -> tuple[Array, float]:
    packed, optimiser = field_data(size := 8000), optax.adam(optax.cosine_decay_schedule(0.02, steps))
    lives = Lives(eqx.nn.MLP(2, 2, 16, 2, jnp.tanh, key=jax.random.key(0)), jnp.zeros(2))

    def loss(lives: Lives, batch: jm.Packed) -> Array:
        return -jm.log_likelihood(lives.model(conditions_of(batch)), batch, per_row=True).mean()

    @eqx.filter_jit
    def step(lives: Lives, state: optax.OptState, rows: Array) -> tuple[Lives, optax.OptState]:
        batch = jax.tree.map(lambda column: column[rows], packed)
        updates, state = optimiser.update(eqx.filter_grad(loss)(lives, batch), state)
        return eqx.apply_updates(lives, updates), state

    state = optimiser.init(eqx.filter(lives, eqx.is_array))
    for rows in np.random.default_rng(1).integers(size, size=(steps, 256)):
        lives, state = step(lives, state, rows)

    conditions = conditions_of(packed)
    error = float(jnp.abs(jax.vmap(lives.network)(conditions) - true_log_scales(conditions)).mean())
    print(f"shapes {np.exp(lives.log_shapes).round(2)}, truly 2 and 3; the mean error of a log scale is {error:.3f}")
    return jnp.exp(lives.log_shapes), error


if __name__ == "__main__":
    main()
