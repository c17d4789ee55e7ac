// The loop of the kernel solveFactorised, in C. It prints its least time in seconds, and one value of the result.
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static void solve(const double *factors, double *u, int rows, int lanes) {
  for (int row = 0; row < rows; row++) {
    double *here = u + row * lanes, own = factors[3 * row], other = factors[3 * row + 1];
    const double *below = row > 0 ? here - lanes : here;
    for (int lane = 0; lane < lanes; lane++) here[lane] = own * here[lane] + other * below[lane];
  }
  for (int row = rows - 2; row >= 0; row--) {
    double *here = u + row * lanes, other = factors[3 * row + 2];
    for (int lane = 0; lane < lanes; lane++) here[lane] += other * here[lane + lanes];
  }
}

int main(int count, char **words) {
  if (count != 4) return 2;
  int rows = atoi(words[1]), lanes = atoi(words[2]), runs = atoi(words[3]);
  double *factors = malloc(24 * rows), *u = aligned_alloc(64, 8 * rows * lanes), least = 1e9;
  for (int k = 0; k < 3 * rows; k++) factors[k] = k % 3 == 0 ? 0.5625 : 0.25;
  for (int run = 0; run < runs; run++) {
    for (int k = 0; k < rows * lanes; k++) u[k] = k % 7;
    struct timespec from, to;
    clock_gettime(CLOCK_MONOTONIC, &from);
    solve(factors, u, rows, lanes);
    clock_gettime(CLOCK_MONOTONIC, &to);
    double seconds = (to.tv_sec - from.tv_sec) + 1e-9 * (to.tv_nsec - from.tv_nsec);
    if (seconds < least) least = seconds;
  }
  printf("[%.9g, %.17g]\n", least, u[rows * lanes / 2]);
}
