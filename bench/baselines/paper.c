/* The paper's algorithm on damped-mass-spring, specialised by hand to two states and one control.
 * usage: paper ITERATIONS. Prints the cost, G(0) and the median time of an iteration as JSON. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { N = 2000, K = 200 };
static const double DT = 4.0 / K, ETA = 0.02, DAMPING = 0.1;

static double start[2][N], end[2][N], dw[K][2][N], reversed_dw[K][2][N];
static double x[K + 1][2][N], u[K][N], reversed_u[K + 1][N];
static double mean[K + 1][2], cov[K + 1][3], gain[K + 1][4], offset[K + 1][2];

static void normals(double *to, int count, double scale)
{
    for (int i = 0; i < count; i += 2) {
        double radius = scale * sqrt(-2 * log(1 - drand48())), angle = 2 * M_PI * drand48();
        to[i] = radius * cos(angle), to[i + 1] = radius * sin(angle);
    }
}

/* Steps 1 and 2, after the forward half of the last iteration's step 4. */
static double forward(double eta)
{
    static double p[N], v[N];
    double cost = 0;
    for (int i = 0; i < N; i++)
        p[i] = 1 + start[0][i], v[i] = start[1][i];
    for (int k = 0; k <= K; k++) {
        double sp = 0, sv = 0, spp = 0, spv = 0, svv = 0, suu = 0;
        if (k < K) {
            const double g2 = gain[k][2], g3 = gain[k][3], g = offset[k][1];
#pragma omp simd reduction(+ : sp, sv, spp, spv, svv, suu)
            for (int i = 0; i < N; i++) {
                double a = p[i], b = v[i], c = u[k][i] - eta * (u[k][i] + g2 * x[k][0][i] + g3 * x[k][1][i] + g);
                x[k][0][i] = a, x[k][1][i] = b, u[k][i] = c;
                sp += a, sv += b, spp += a * a, spv += a * b, svv += b * b, suu += c * c;
                p[i] = a + DT * b + dw[k][0][i];
                v[i] = b + DT * (c - a - DAMPING * b) + dw[k][1][i];
            }
        } else {
            for (int i = 0; i < N; i++)
                sp += p[i], sv += v[i], spp += p[i] * p[i], spv += p[i] * v[i], svv += v[i] * v[i];
        }
        double mp = mean[k][0] = sp / N, mv = mean[k][1] = sv / N;
        cov[k][0] = spp / N - mp * mp, cov[k][1] = spv / N - mp * mv, cov[k][2] = svv / N - mv * mv;
        cost += (k < K ? DT : 1) * (spp + svv + suu) / (2 * N);
    }
    return cost;
}

/* Step 3 and the reversed half of step 4. */
static void backward(void)
{
    static double p[N], v[N], y[N], z[N];
    double l00 = sqrt(cov[K][0]), l10 = cov[K][1] / l00, l11 = sqrt(cov[K][2] - l10 * l10);
    for (int i = 0; i < N; i++) {
        y[i] = p[i] = mean[K][0] + l00 * end[0][i];
        z[i] = v[i] = mean[K][1] + l10 * end[0][i] + l11 * end[1][i];
    }
    gain[K][0] = gain[K][3] = 1;
    for (int k = K; k > 0; k--) {
        const double scale = DT / (cov[k][0] * cov[k][2] - cov[k][1] * cov[k][1]), mp = mean[k][0], mv = mean[k][1];
        const double f0 = scale * cov[k][2], f1 = -scale * cov[k][1], f2 = scale * cov[k][0];
        const double g0 = gain[k][0], g1 = gain[k][1], g2 = gain[k][2], g3 = gain[k][3];
        double sp = 0, sv = 0, sy = 0, sz = 0, spp = 0, spv = 0, svv = 0, syp = 0, syv = 0, szp = 0, szv = 0;
#pragma omp simd reduction(+ : sp, sv, sy, sz, spp, spv, svv, syp, syv, szp, szv)
        for (int i = 0; i < N; i++) {
            double s0 = f0 * (p[i] - mp) + f1 * (v[i] - mv) + reversed_dw[k - 1][0][i];
            double s1 = f1 * (p[i] - mp) + f2 * (v[i] - mv) + reversed_dw[k - 1][1][i];
            double a = p[i] - DT * v[i] - s0, b = v[i] - DT * (reversed_u[k][i] - p[i] - DAMPING * v[i]) - s1;
            double c = y[i] + DT * (p[i] - z[i]) - g0 * s0 - g1 * s1;
            double d = z[i] + DT * (v[i] + y[i] - DAMPING * z[i]) - g2 * s0 - g3 * s1;
            reversed_u[k][i] -= ETA * (reversed_u[k][i] + z[i]);
            p[i] = a, v[i] = b, y[i] = c, z[i] = d;
            sp += a, sv += b, sy += c, sz += d, spp += a * a, spv += a * b, svv += b * b;
            syp += c * a, syv += c * b, szp += d * a, szv += d * b;
        }
        spp -= sp * sp / N, spv -= sp * sv / N, svv -= sv * sv / N;
        syp -= sy * sp / N, syv -= sy * sv / N, szp -= sz * sp / N, szv -= sz * sv / N;
        double determinant = spp * svv - spv * spv, *g = gain[k - 1];
        g[0] = (syp * svv - syv * spv) / determinant, g[1] = (syv * spp - syp * spv) / determinant;
        g[2] = (szp * svv - szv * spv) / determinant, g[3] = (szv * spp - szp * spv) / determinant;
        offset[k - 1][0] = (sy - g[0] * sp - g[1] * sv) / N, offset[k - 1][1] = (sz - g[2] * sp - g[3] * sv) / N;
    }
}

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

int main(int count, char **arguments)
{
    int iterations = count > 1 ? atoi(arguments[1]) : 0;
    if (iterations < 1)
        return fputs("usage: paper ITERATIONS\n", stderr), 2;
    normals((double *)start, 2 * N, 1), normals((double *)end, 2 * N, 1);
    normals((double *)dw, 2 * N * K, sqrt(DT)), normals((double *)reversed_dw, 2 * N * K, sqrt(DT));
    double cost = forward(0), *seconds = malloc(iterations * sizeof *seconds), total = 0;
    for (int i = 0; i < iterations; i++) {
        double before = now();
        backward();
        cost = forward(ETA);
        total += seconds[i] = now() - before;
    }
    qsort(seconds, iterations, sizeof *seconds, ascending);
    printf("{\"cost\": %g, \"gain\": [%g, %g, %g, %g], \"iteration\": %g, \"iterations\": %g}\n",
           cost, gain[0][0], gain[0][1], gain[0][2], gain[0][3], seconds[iterations / 2], total);
    free(seconds);
}
