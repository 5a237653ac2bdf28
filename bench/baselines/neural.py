"""A neural policy for the obstacle example, trained by Adam through the simulation, on one core.

usage: neural.py. Prints the seconds of training, and the cost on fresh paths with a fine step, as JSON.
"""
import json
import time

import torch
from torch import Tensor, nn

HORIZON, SIGMA, RADIUS = 2.0, 0.5, 0.3
START, GOAL = torch.tensor([-1.5, 0.0]), torch.tensor([1.5, 0.0])
ITERATIONS, BATCH, STEPS, WIDTH = 1000, 256, 80, 32


def costs(policy: nn.Module, paths: int, steps: int) -> Tensor:
    dt = HORIZON / steps
    x, total = START.repeat(paths, 1), torch.zeros(paths)
    for k in range(steps):
        u = policy(torch.cat([x, torch.full((paths, 1), k * dt - HORIZON / 2)], dim=1))
        total = total + dt * ((u * u).sum(1) / 2 + 10 * torch.exp(-(x * x).sum(1) / (2 * RADIUS**2)))
        x = x + dt * u + SIGMA * dt**0.5 * torch.randn(paths, 2)
    return total + 5 * ((x - GOAL) ** 2).sum(1)


def train() -> nn.Module:
    policy = nn.Sequential(nn.Linear(3, WIDTH), nn.Tanh(), nn.Linear(WIDTH, WIDTH), nn.Tanh(), nn.Linear(WIDTH, 2))
    optimiser = torch.optim.Adam(policy.parameters(), lr=1e-2)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, ITERATIONS)
    for _ in range(ITERATIONS):
        optimiser.zero_grad()
        costs(policy, BATCH, STEPS).mean().backward()
        nn.utils.clip_grad_norm_(policy.parameters(), 1.0)
        optimiser.step()
        schedule.step()
    return policy


torch.set_num_threads(1)
torch.manual_seed(1)
before = time.perf_counter()
trained = train()
seconds = time.perf_counter() - before
with torch.no_grad():
    fresh = costs(trained, 16384, 400)
print(json.dumps({"seconds": seconds, "cost": fresh.mean().item(), "error": fresh.std().item() / len(fresh) ** 0.5}))
