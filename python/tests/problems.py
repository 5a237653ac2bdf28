"""Small problems for the tests."""

from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]

SMALL = {"particles": 512, "steps": 20, "threads": 1, "evaluation_paths": 2048}

# V(t, x) = x² + σ²(T − t), so u = −x and the optimal cost is 1 + σ².
SCALAR = {
    "horizon": 1,
    "parameters": {"sigma": 0.5},
    "states": {"x": {"std": 1}},
    "controls": {"u": {}},
    "noise": {"W": {}},
    "dynamics": {"dx": "u*dt + sigma*dW"},
    "cost": {"running": "x^2 + u^2", "terminal": "x^2"},
    "solver": {**SMALL, "no_report": True},
}

TWO_STATES = {
    "name": 'Two "states" <&>',
    "horizon": 1.5,
    "parameters": {"sigma": 0.3, "B": np.array([[0.2, 0], [0.1, 1]])},
    "states": {"θ": {"mean": 1, "std": 0.3}, "a": {"std": 0.3}},
    "controls": {"u": {"size": 2, "min": np.array([-np.inf, -0.5])}},
    "noise": {"W": {}},
    "dynamics": {"dθ": "(a + B[1, :]*u)*dt", "da": "(-sin(θ) + B[2, :]*u)*dt + sigma*dW"},
    "cost": {"running": "θ^2 + a^2 + u'*u"},
    "solver": SMALL,
}
