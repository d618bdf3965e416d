/* Square-root-free Givens updates of LANES triangular factors at once (Gentleman, 1973). */
#include <math.h>
#include <stddef.h>
#include "dispatch.h"

#define LANES 16
/* Columns have unit scale, so a pivot below this is rounding in a collinear column. */
#define NULL_PIVOT 1e-20

/* Add one row to each lane. `factor` is (q, q, LANES): pivots on the diagonal, multipliers above.
   `row` is (q, LANES) and `weight` (LANES), 0 for a lane that skips the row; both are spoiled. */
FR_DISPATCH static void add_rows(double *__restrict factor, double *__restrict row,
                                 double *__restrict weight, ptrdiff_t q) {
    for (ptrdiff_t j = 0; j < q - 1; j++) {
        double *pivot = factor + (j * q + j) * LANES;
        double lead[LANES], keep[LANES], gain[LANES];
        for (int l = 0; l < LANES; l++) {
            double x = row[j * LANES + l], wx = weight[l] * x, grown = pivot[l] + wx * x;
            double live = grown > NULL_PIVOT ? 1.0 : 0.0;
            double inverse = live / (grown + (1.0 - live));
            lead[l] = x * live;
            keep[l] = pivot[l] * inverse + (1.0 - live);
            gain[l] = wx * inverse;
            weight[l] *= keep[l];
            pivot[l] = grown * live;
        }
        for (ptrdiff_t k = j + 1; k < q; k++) {
            double *r = factor + (j * q + k) * LANES, *x = row + k * LANES;
            for (int l = 0; l < LANES; l++) {
                double old = x[l];
                x[l] = old - lead[l] * r[l];
                r[l] = keep[l] * r[l] + gain[l] * old;
            }
        }
    }
    double *last = factor + (q * q - 1) * LANES, *x = row + (q - 1) * LANES;
    for (int l = 0; l < LANES; l++) last[l] += weight[l] * x[l] * x[l];
}

/* Log determinant of each lane, with one logarithm for as many pivots as cannot overflow. */
FR_DISPATCH static void log_determinants(const double *__restrict factor, ptrdiff_t q,
                                         double *__restrict out) {
    for (int l = 0; l < LANES; l++) out[l] = 0.0;
    for (ptrdiff_t first = 0; first < q; first += 24) {
        double product[LANES];
        for (int l = 0; l < LANES; l++) product[l] = 1.0;
        for (ptrdiff_t j = first; j < q && j < first + 24; j++)
            for (int l = 0; l < LANES; l++) product[l] *= factor[(j * q + j) * LANES + l];
        for (int l = 0; l < LANES; l++) out[l] += log(product[l]);
    }
}

/* best[j] = min(best[j], base + cost[j]), noting `start` where it wins. */
FR_DISPATCH static void relax(double *__restrict best, double *__restrict origin,
                              const double *__restrict cost, double base, double start,
                              ptrdiff_t count) {
    for (ptrdiff_t j = 0; j < count; j++) {
        double total = base + cost[j], old = best[j], from = origin[j];
        origin[j] = from + (total < old ? start - from : 0.0);
        best[j] = total < old ? total : old;
    }
}
