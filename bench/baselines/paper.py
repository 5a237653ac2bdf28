"""The paper's algorithm on damped-mass-spring in NumPy, vectorised over the particles.

usage: paper.py ITERATIONS. Prints the cost, G(0) and the median time of an iteration as JSON.
"""
import json
import sys
import time

import numpy as np

PARTICLES, STEPS, DT, ETA = 2000, 200, 0.02, 0.02
A, B, MEAN = np.array([[0, 1], [-1, -0.1]]), np.array([[0.0], [1]]), np.array([[1.0], [0]])

random = np.random.default_rng(1)
n, m = B.shape
start, end = MEAN + random.standard_normal((n, PARTICLES)), random.standard_normal((n, PARTICLES))
dw, reversed_dw = np.sqrt(DT) * random.standard_normal((2, STEPS, n, PARTICLES))
u, reversed_u = np.zeros((2, STEPS + 1, m, PARTICLES))


def forward() -> tuple[np.ndarray, float]:
    x = np.empty((STEPS + 1, n, PARTICLES))
    x[0], pushes, transition = start, DT * B @ u[:-1] + dw, np.eye(n) + DT * A
    for k in range(STEPS):
        x[k + 1] = transition @ x[k] + pushes[k]
    cost = (DT * (np.vdot(x[:-1], x[:-1]) + np.vdot(u[:-1], u[:-1])) + np.vdot(x[-1], x[-1])) / (2 * PARTICLES)
    return x, cost


def backward(paths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mean = paths.mean(axis=2, keepdims=True)
    covariance = paths @ paths.transpose(0, 2, 1) / PARTICLES - mean @ mean.transpose(0, 2, 1)
    follmer = DT * np.linalg.inv(covariance)
    gain, offset = np.tile(np.eye(n), (STEPS + 1, 1, 1)), np.zeros((STEPS + 1, n, 1))
    y = x = mean[-1] + np.linalg.cholesky(covariance[-1]) @ end
    for k in range(STEPS, 0, -1):
        shock = follmer[k] @ (x - mean[k]) + reversed_dw[k - 1]
        earlier = x - DT * (A @ x + B @ reversed_u[k]) - shock
        reversed_u[k] -= ETA * (reversed_u[k] + B.T @ y)
        x, y = earlier, y + DT * (A.T @ y + x) - gain[k] @ shock
        centre = x.mean(axis=1, keepdims=True)
        centred = x - centre
        gain[k - 1] = np.linalg.solve(centred @ centred.T, centred @ y.T).T
        offset[k - 1] = y.mean(axis=1, keepdims=True) - gain[k - 1] @ centre
    return gain, offset


paths, cost = forward()
seconds: list[float] = []
for _ in range(int(sys.argv[1])):
    before = time.perf_counter()
    gain, offset = backward(paths)
    u -= ETA * (u + B.T @ gain @ paths + B.T @ offset)
    paths, cost = forward()
    seconds.append(time.perf_counter() - before)
print(json.dumps({"cost": cost, "gain": gain[0].ravel().tolist(), "iteration": np.median(seconds), "iterations": sum(seconds)}))
