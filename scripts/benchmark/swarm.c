/* The benchmark's workload by hand, as a limit for jaxswarm: the same hash for each
   coordinate, update and polynomial cosine. Particles lie along the vectors and trials go to threads.
   Compile with -DREAL=, -DPARTICLES=, -DDIM= and -DRASTRIGIN=. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>

#define LANES ((PARTICLES + 7) / 8 * 8) /* padded to whole vectors; the extra ones never lead */
typedef REAL real;
typedef real Row[LANES];

static inline uint32_t murmur(uint32_t h) {
  h = (h ^ h >> 16) * 0x85EBCA6B;
  h = (h ^ h >> 13) * 0xC2B2AE35;
  return h ^ h >> 16;
}

static inline void uniform_pair(uint32_t seed, uint32_t trial, uint32_t element, uint32_t step, real *r1, real *r2) {
  uint32_t k0 = murmur(murmur(murmur(seed + 1) + trial) + step), k1 = murmur(k0); /* hoisted */
  uint32_t inner = murmur(element + k0);
  *r1 = (real)(int32_t)murmur(inner ^ k1) * (real)0x1p-32 + (real)0.5;
  *r2 = (real)(int32_t)murmur(inner + k0 + k1) * (real)0x1p-32 + (real)0.5;
}

static inline real clamp(real x, real edge) {
  x = x > edge ? edge : x;
  return x < -edge ? -edge : x;
}

static inline real term(real x) {
  if (!RASTRIGIN) return x * x;
  real r = (real)M_PI * (x - (sizeof(real) == 8 ? (real)rint(x) : rintf(x))), sine = 1;
#pragma GCC unroll 10
  for (int k = sizeof(real) == 8 ? 10 : 6; k > 0; k--)
    sine = 1 - sine * (r * r * (real)(1.0 / (2 * k * (2 * k + 1))));
  return x * x + 20 * (sine * r) * (sine * r);
}

static double trial(uint32_t seed, uint32_t index, int iterations, real edge, real w, real c, real limit) {
  Row *restrict x = malloc(DIM * sizeof(Row)), *restrict p = calloc(DIM, sizeof(Row));
  Row *restrict v = calloc(DIM, sizeof(Row));
  Row value = {0}, best;
  real guide[DIM], r1, r2;
  int leader = 0;
  for (int i = 0; i < LANES; i++) best[i] = INFINITY;
  for (int d = 0; d < DIM; d++)
    for (int i = 0; i < LANES; i++) {
      uniform_pair(seed, index, d * LANES + i, 0, &r1, &r2);
      x[d][i] = (2 * r1 - 1) * edge, value[i] += term(x[d][i]);
    }
  for (int step = 1;; step++) {
    for (int d = 0; d < DIM; d++)
      for (int i = 0; i < LANES; i++) {
        real here = x[d][i], old = p[d][i];
        p[d][i] = value[i] < best[i] ? here : old;
      }
    for (int i = 0; i < LANES; i++) best[i] = value[i] < best[i] ? value[i] : best[i], value[i] = 0;
    for (int i = 0; i < PARTICLES; i++) leader = best[i] < best[leader] ? i : leader;
    if (step > iterations) break;
    for (int d = 0; d < DIM; d++) guide[d] = p[d][leader];
    for (int d = 0; d < DIM; d++)
      for (int i = 0; i < LANES; i++) {
        real a, b, here = x[d][i];
        uniform_pair(seed, index, d * LANES + i, step, &a, &b);
        v[d][i] = clamp(w * v[d][i] + c * a * (p[d][i] - here) + c * b * (guide[d] - here), limit);
        x[d][i] = clamp(here + v[d][i], edge);
        value[i] += term(x[d][i]);
      }
  }
  free(x), free(p), free(v);
  return best[leader];
}

void run(int seed, int trials, int iterations, double edge, double w, double c, double vmax, double *errors) {
#pragma omp parallel for
  for (int index = 0; index < trials; index++)
    errors[index] = trial(seed, index, iterations, edge, w, c, 2 * vmax * edge);
}
