/* Dynamic programming on a grid for the two-state examples, which share dv = (g sin p - damping v + u) dt + sigma dW.
 * It is a semi-Lagrangian scheme with cubic interpolation, and shares no code with Costate.
 * usage: grid pendulum|car G SIGMA LIMIT. Prints the optimal cost. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { P = 256, V = 241, STEPS = 2000 };

static int is_car;
static double g, sigma, limit, damping, weight, horizon, start, spread, p_low, p_step, v_low, v_step;
static double value[P][V], earlier[P][V];

static double running(double p, double v) { return is_car ? 1 - exp(-(p - M_PI) * (p - M_PI)) : 1 - cos(p) + 0.01 * v * v; }

static double terminal(double p, double v) { return (is_car ? 2 * (p - M_PI) * (p - M_PI) : 10 * (1 - cos(p))) + v * v / 2; }

static double clamp(double x, double low, double high) { return x < low ? low : x > high ? high : x; }

static void weights(double f, double *w)
{
    w[0] = -f * (f - 1) * (f - 2) / 6, w[1] = (f + 1) * (f - 1) * (f - 2) / 2;
    w[2] = -(f + 1) * f * (f - 2) / 2, w[3] = (f + 1) * f * (f - 1) / 6;
}

static double interpolate(double p, double v)
{
    double along = (p - p_low) / p_step, across = clamp((v - v_low) / v_step, 1, V - 2.000001), a[4], b[4], sum = 0;
    along = is_car ? clamp(along, 1, P - 2.000001) : along + P;
    int i = (int)along, j = (int)across;
    weights(along - i, a), weights(across - j, b);
    for (int k = 0; k < 4; k++) {
        const double *row = &value[(i - 1 + k) % P][j - 1];
        sum += a[k] * (b[0] * row[0] + b[1] * row[1] + b[2] * row[2] + b[3] * row[3]);
    }
    return sum;
}

static void step_back(double dt)
{
    for (int i = 0; i < P; i++) {
        double p = p_low + i * p_step, pull = g * sin(p), bend = g * cos(p), here = running(p, 0);
        for (int j = 0; j < V; j++) {
            int up = j + (j < V - 1), down = j - (j > 0);
            double v = v_low + j * v_step, slope = (value[i][up] - value[i][down]) / ((up - down) * v_step);
            double u = clamp(-slope / (2 * weight), -limit, limit), rate = pull - damping * v + u;
            double p_next = p + dt * (v + dt / 2 * rate), v_next = v + dt * (rate + dt / 2 * (bend * v - damping * rate));
            double shock = sigma * sqrt(dt), cost = here + (is_car ? 0 : 0.01 * v * v) + weight * u * u;
            earlier[i][j] = dt * cost + (interpolate(p_next, v_next + shock) + interpolate(p_next, v_next - shock)) / 2;
        }
    }
    memcpy(value, earlier, sizeof value);
}

static double mean_at_start(void)
{
    double sum = 0, mass = 0;
    for (double a = -4; a <= 4; a += 0.125) {
        for (double b = -4; b <= 4; b += 0.125) {
            double density = exp(-(a * a + b * b) / 2);
            sum += density * interpolate(start + spread * a, spread * b), mass += density;
        }
    }
    return sum / mass;
}

int main(int count, char **arguments)
{
    if (count != 5)
        return fputs("usage: grid pendulum|car G SIGMA LIMIT\n", stderr), 2;
    is_car = !strcmp(arguments[1], "car"), g = atof(arguments[2]), sigma = atof(arguments[3]), limit = atof(arguments[4]);
    if (is_car)
        g = -g, damping = 0.05, weight = 0.2, horizon = 6, start = 0, spread = 0.05, p_low = -5, p_step = 11.0 / P, v_low = -6;
    else
        damping = 0.1, weight = 0.02, horizon = 4, start = M_PI, spread = 0.1, p_low = 0, p_step = 2 * M_PI / P, v_low = -12;
    v_step = -2 * v_low / (V - 1);
    for (int i = 0; i < P; i++) {
        for (int j = 0; j < V; j++)
            value[i][j] = terminal(p_low + i * p_step, v_low + j * v_step);
    }
    for (int k = 0; k < STEPS; k++)
        step_back(horizon / STEPS);
    printf("%.4f\n", mean_at_start());
}
