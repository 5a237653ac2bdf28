"""Fitted value iteration with a network in PyTorch, on one core: the usual research recipe for what Costate's network does.

usage: value_network.py EXAMPLE ROUNDS WIDTH. Prints the seconds of training, and the cost on fresh paths, as JSON.
Each example has dx = (drift(x) + B u) dt + sigma B dW and the cost rate |u|^2/2 + running(x), so u = -B' grad V.
"""
import json
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor, nn

PARTICLES, STEPS, BATCH, FITS, RATE, MEMORY = 512, 50, 512, 100, 4e-3, 0.9
Function = Callable[[Tensor], Tensor]


@dataclass
class Plant:
    horizon: float
    sigma: float
    start: Tensor
    inputs: Tensor
    running: Function
    terminal: Function
    drift: Function = torch.zeros_like

    def advance(self, x: Tensor, u: Tensor, dt: float) -> tuple[Tensor, Tensor]:
        """The state before the noise and the cost of the step, by the midpoint rule."""
        middle = x + dt / 2 * (self.drift(x) + u @ self.inputs)
        return x + dt * (self.drift(middle) + u @ self.inputs), dt * (self.running(middle) + squares(u) / 2)

    def noise(self, count: int, dt: float) -> Tensor:
        return torch.randn(count, len(self.inputs)) @ self.inputs * (self.sigma * float(dt**0.5))


def squares(x: Tensor) -> Tensor:
    return (x * x).sum(-1)


def drone() -> Plant:
    posts, goal = torch.tensor([[-0.3, 0], [0.7, 0.7], [0.7, -0.7]]), torch.tensor([2.0, 0])
    return Plant(2.5, 1, torch.tensor([-2.0, 0, 0, 0]), torch.eye(4)[2:],
                 lambda x: 40 * torch.exp(-squares(x[:, None, :2] - posts) / 0.15).sum(1),
                 lambda x: 5 * squares(x[:, :2] - goal) + squares(x[:, 2:]) / 2,
                 lambda x: torch.cat([x[:, 2:], 0 * x[:, 2:]], 1))


def obstacle() -> Plant:
    axes = nn.functional.normalize(torch.tensor([[1.0] * 8, [1, 2, 3, 4, -4, -3, -2, -1]])).T
    return Plant(2, 0.5, -1.5 * axes[:, 0], torch.eye(8), lambda x: 10 * torch.exp(-squares(x @ axes) / 0.18),
                 lambda x: 5 * squares(x @ axes - torch.tensor([1.5, 0])) + (squares(x) - squares(x @ axes)) / 2)


def robots() -> Plant:
    start, (first, second) = torch.tensor([1.5, 0, 0, 1.5, -1.5, 0, 0, -1.5]), torch.triu_indices(4, 4, 1)
    return Plant(2, 0.5, start, torch.eye(8),
                 lambda x: 10 * torch.exp(-squares(x.view(-1, 4, 2)[:, first] - x.view(-1, 4, 2)[:, second]) / 0.18).sum(1),
                 lambda x: 5 * squares(x + start))


class Value(nn.Module):
    """Three residual layers, a diagonal quadratic that varies with time, and a fading copy of the terminal cost."""

    def __init__(self, plant: Plant, width: int) -> None:
        super().__init__()
        self.plant, n = plant, len(plant.start)
        self.first, self.hidden = nn.Linear(n + 3, width), nn.ModuleList(nn.Linear(width, width) for _ in range(2))
        self.last, self.timed, self.quadratic = nn.Linear(width, 1), nn.Linear(3, 32), nn.Linear(32, 2 * n + 1)
        for parameter in (*self.last.parameters(), *self.quadratic.parameters()):
            nn.init.zeros_(parameter)

    def forward(self, t: Tensor, x: Tensor) -> Tensor:
        left = 1 - t / self.plant.horizon
        fading = torch.exp(-20 * left)
        clock = 2 * torch.stack([left, (left + 1e-3).sqrt(), fading], 1) - 1
        h = nn.functional.silu(self.first(torch.cat([x, clock], 1)))
        for layer in self.hidden:
            h = h + nn.functional.silu(layer(h))
        terms = torch.cat([x, x * x, torch.ones(len(x), 1)], 1) / x.shape[1] ** 0.5
        learnt = self.last(h)[:, 0] + (self.quadratic(nn.functional.silu(self.timed(clock))) * terms).sum(1)
        return torch.as_tensor(3 * learnt + fading * self.plant.terminal(x))

    def with_adjoint(self, t: float | Tensor, x: Tensor, keep_graph: bool = False) -> tuple[Tensor, Tensor]:
        x = x if keep_graph and x.requires_grad else x.detach().requires_grad_()
        at_end = isinstance(t, float) and t > self.plant.horizon - 1e-9
        v = self.plant.terminal(x) if at_end else self(torch.as_tensor(t).expand(len(x)), x)
        return v if keep_graph else v.detach(), torch.autograd.grad(v.sum(), x, create_graph=keep_graph)[0]

    def control(self, t: float, x: Tensor, keep_graph: bool = False) -> Tensor:
        return -self.with_adjoint(t, x, keep_graph)[1] @ self.plant.inputs.T


def sweep(plant: Plant, value: Value, exploration: float) -> Tensor:
    """Rows of (t, x, v, y), from paths forward and their residuals backward."""
    dt, n = plant.horizon / STEPS, len(plant.start)
    spread = exploration * (torch.arange(PARTICLES) % 2)[:, None]
    states = [plant.start + (0.02 + spread) * torch.randn(PARTICLES, n)]
    for k in range(STEPS - 1):
        mean = plant.advance(states[k], value.control((k + 0.5) * dt, states[k]), dt)[0]
        states.append((mean + plant.noise(PARTICLES, dt) + spread * torch.randn(PARTICLES, n) / STEPS**0.5).clamp(-8, 8))
    rows, value_left, adjoint_left = [], torch.zeros(PARTICLES), torch.zeros(PARTICLES, n)
    for k in range(STEPS - 1, -1, -1):
        x, noise = states[k].requires_grad_(), plant.noise(PARTICLES, dt)
        mean, cost = plant.advance(x, value.control((k + 0.5) * dt, x, True), dt)
        later, slopes = value.with_adjoint((k + 1) * dt, torch.cat([mean + noise, mean - noise]))
        v = cost.detach() + later.view(2, -1).mean(0) + MEMORY * value_left
        y = torch.autograd.grad(cost.sum() + (mean * (slopes.view(2, -1, n).mean(0) + MEMORY * adjoint_left)).sum(), x)[0]
        fitted, fitted_adjoint = value.with_adjoint(k * dt, x)
        value_left, size = v - fitted, squares(y - fitted_adjoint).sqrt()[:, None]
        adjoint_left = (y - fitted_adjoint) / (size / (4 * size.mean())).clamp(min=1)
        rows.append(torch.cat([torch.full((PARTICLES, 1), k * dt), x.detach(), v[:, None], y], 1))
    return torch.cat(rows)


def train(plant: Plant, rounds: int, width: int) -> Value:
    value, n = Value(plant, width), len(plant.start)
    optimiser = torch.optim.Adam(value.parameters(), RATE, betas=(0.9, 0.99))
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, RATE, rounds * FITS, pct_start=0.05, cycle_momentum=False)
    sweeps: list[Tensor] = []
    for done in range(rounds):
        sweeps = [*sweeps[-2:], sweep(plant, value, 0.3 * min(1, 2.3 - 2 * done / rounds))]
        samples = torch.cat(sweeps)
        for _ in range(FITS):
            t, x, v, y = samples[torch.randint(len(samples), (BATCH,))].split([1, n, 1, n], 1)
            fitted, adjoint = value.with_adjoint(t[:, 0], x, True)
            optimiser.zero_grad()
            ((1 + (fitted - v[:, 0]) ** 2).sqrt() + (1 + squares(adjoint - y)).sqrt()).mean().backward()
            nn.utils.clip_grad_norm_(value.parameters(), 5)
            optimiser.step()
            schedule.step()
    return value


def costs(plant: Plant, value: Value, paths: int, steps: int) -> Tensor:
    """Each path's cost, less the martingale of the adjoint, whose mean is zero."""
    x, total, dt = plant.start.repeat(paths, 1), torch.zeros(paths), plant.horizon / steps
    for k in range(steps):
        y, noise = value.with_adjoint((k + 0.5) * dt, x)[1], plant.noise(paths, dt)
        mean, cost = plant.advance(x, -y @ plant.inputs.T, dt)
        x, total = mean + noise, total + cost - (y * noise).sum(1)
    return total + plant.terminal(x)


torch.set_num_threads(1)
torch.manual_seed(1)
chosen = {"drone-posts": drone, "obstacle-8": obstacle, "robots-4": robots}[sys.argv[1]]()
before = time.perf_counter()
trained = train(chosen, int(sys.argv[2]), int(sys.argv[3]))
seconds = time.perf_counter() - before
fresh = costs(chosen, trained, 2048, 400)
print(json.dumps({"seconds": seconds, "cost": fresh.mean().item(), "error": fresh.std().item() / len(fresh) ** 0.5}))
