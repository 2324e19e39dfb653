"""Random lot effects in a NumPyro model of your own: a seal whose life varies from lot to lot."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions as laws
from numpyro.infer import MCMC, NUTS

import jaxmask as jm

SYSTEM, LOTS = "series(seal, motor)", list("abcdefgh")


def hierarchy(packed: jm.Packed, lot: np.ndarray) -> None:
    """Each lot multiplies the seal's life by exp(its effect), so the scale has one value for each row."""
    spread = numpyro.sample("spread", laws.HalfNormal(0.5))
    effects = numpyro.deterministic("effects", spread * numpyro.sample("z", laws.Normal().expand([len(LOTS)])))
    shape, scale = numpyro.sample("shape", laws.LogNormal(0.7, 0.7)), numpyro.sample("scale", laws.LogNormal(6.5, 1))
    seal = jm.Weibull(shape, scale * jnp.exp(effects[lot]))
    motor = jm.Exponential(numpyro.sample("rate", laws.LogNormal(-7, 1.5)))
    numpyro.factor("failures", jm.log_likelihood(jm.Model(SYSTEM, {"seal": seal, "motor": motor}), packed))


def main(draws: int = 1000) -> dict[str, jax.Array]:
    effects = np.linspace(-0.45, 0.45, len(LOTS))
    terms = {f"lot[{lot}]": effect for lot, effect in zip(LOTS, effects, strict=True)}
    truth = jm.Model(SYSTEM, {"seal": jm.Weibull(3, 800), "motor": jm.Exponential(5e-4)}, {"seal": terms})
    watch = jm.Observation(stop_time=1000)
    data = jm.simulate(truth, 240, at={"lot": LOTS}, masking=jm.RandomMasking(0.4), observation=watch)

    packed = jm.pack(jm.Model(SYSTEM, {"seal": jm.Weibull, "motor": jm.Exponential}), data)
    sampler = MCMC(NUTS(hierarchy, target_accept_prob=0.95), num_warmup=draws, num_samples=draws, progress_bar=False)
    sampler.run(jax.random.key(0), packed, np.searchsorted(LOTS, data.to_frame()["lot"].to_numpy(str)))
    sampler.print_summary(exclude_deterministic=False)
    print("The truth: shape 3, scale 800, rate 0.0005, effects", effects.round(2))
    return sampler.get_samples()


if __name__ == "__main__":
    main()
