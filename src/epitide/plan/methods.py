"""Chooses the inference method that the options ask for."""

import math

from epitide.errors import InputError
from epitide.inference import fixed, light, liu_west
from epitide.inference.budget import Budget
from epitide.inference.gaussian import GaussianSmc2, NoiselessBudget
from epitide.inference.method import Method
from epitide.inference.published import Published
from epitide.inference.sampler import Sampler
from epitide.inference.smc2 import Smc2
from epitide.model.gaussian_simulator import GaussianSimulator
from epitide.model.language.definition import Model
from epitide.model.simulator import Simulator
from epitide.model.variables import only_detect
from epitide.options.declaring import flag, not_defaults
from epitide.options.fitting import Options

_METHODS_OF_OPTION = {
    "theta_particles": ("online", "smc2", "liu-west", "sampler"),
    "window": ("online",),
    "moves": ("online", "smc2", "sampler"),
    "kernel": ("online", "smc2"),
    "discount": ("liu-west",),
    "l_kernel": ("sampler",),
}


def method_for(simulator: Simulator, options: Options) -> Method:
    """With no parameter to estimate, every method is the plain filter."""
    if simulator.priors and options.method == "filter":
        raise InputError(
            f"--method filter needs every parameter fixed, but the model {simulator.name} "
            f"estimates {', '.join(simulator.priors)}. Fix each with --set NAME=VALUE, or leave "
            "out --method."
        )
    _refuse_other_methods_options(options)
    if isinstance(simulator, GaussianSimulator):
        sizes = options.theta_particles, simulator.columns
        noiseless = NoiselessBudget(options.effort, *sizes, moves=options.moves)
        return GaussianSmc2(noiseless, online=False, has_scouts=True)
    if not simulator.priors:
        usual = round(fixed.DEFAULT_PARTICLES * options.effort)
        return fixed.FixedFilter(options.state_particles or usual)
    if options.method == "liu-west":
        discount = options.discount or liu_west.DEFAULT_DISCOUNT
        return liu_west.LiuWest(_joint_particles(options), discount)
    if is_light(simulator.model, options):
        scale = math.sqrt(options.effort) * (0.5 if only_detect(simulator.reported) else 1)
        particles = options.state_particles or max(32, round(light.STATE_PARTICLES * scale))
        return light.LightSmc2(Budget(options.effort, options.theta_particles, particles))
    budget = Budget(
        options.effort,
        options.theta_particles,
        options.state_particles,
        options.window,
        options.moves,
    )
    if options.method == "sampler":
        return Sampler(budget, has_scouts=True, l_kernel=options.l_kernel or "gaussian")
    if options.kernel == "published":
        return Published(budget, online=options.method == "online")
    return Smc2(budget, online=options.method == "online", has_scouts=True)


def is_light(model: Model, options: Options) -> bool:
    """Asking for a window or for moves asks for reruns."""
    asked = not_defaults(options).keys() & {"method", "kernel", "window", "moves"}
    asked |= {"state_filter"} if options.state_filter == "gaussian" else set()
    return bool(model.priors) and not asked and set(model.priors) <= set(model.declaration.nuisance)


def _refuse_other_methods_options(options: Options) -> None:
    given = not_defaults(options)
    for name, methods in _METHODS_OF_OPTION.items():
        if name in given and options.method not in methods:
            raise InputError(
                f"{flag(name)} does not apply to --method {options.method}. "
                f"Leave it out, or use --method {' or '.join(methods)}."
            )


def _joint_particles(options: Options) -> int:
    """Either count alone is the total. Together they give as many particles as in SMC²."""
    if options.theta_particles or options.state_particles:
        return (options.theta_particles or 1) * (options.state_particles or 1)
    return round(liu_west.DEFAULT_PARTICLES * options.effort)
