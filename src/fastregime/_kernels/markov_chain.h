/* The Hamilton filter and the Kim smoother, in place on one table of (rows, states).
 *
 * A state is the current regime, or the last d + 1 regimes as the digits of a base-k number with
 * the newest leading. With m = states / k, state s is in regime s / m and has only k successors,
 * j * m + s / k, so a row costs O(states) and not O(states^2).
 */
#ifndef FASTREGIME_MARKOV_CHAIN_H
#define FASTREGIME_MARKOV_CHAIN_H

#include <math.h>
#include <stddef.h>

#include "dispatch.h"

typedef struct {
    int k;
    ptrdiff_t states, rows;
    double *table; /* table[t + s * cell] */
    ptrdiff_t cell;
    const double *p; /* the move from a into b at row t: p[t * p_row + (a * k + b) * p_cell] */
    ptrdiff_t p_row, p_cell;
    const double *first; /* the states' probabilities before row 0 is seen */
    double *predicted;   /* out, optional: (rows, k) */
    double *norms;       /* out, optional: each row's likelihood, in logs if the table is */
    double *moves;       /* out: expected moves, laid out as p; summed over rows if moves_row is 0 */
    ptrdiff_t moves_row;
    double *work;      /* 3 * states + k * k */
    int (*poll)(void); /* nonzero to stop */
    double llf;        /* out */
    ptrdiff_t failed;  /* out: the row that no state can produce */
} fr_chain;

enum { FR_INTERRUPTED = -1, FR_DONE = 0, FR_UNDERFLOW = 1, FR_IMPOSSIBLE = 2 };

/* Probabilities are carried unnormalised, which keeps the division off the critical path, and are
 * rescaled below FR_RESCALE. What underflows is then under 1e-158 of the row's total, which is
 * harmless while every predicted probability exceeds FR_SAFE. Otherwise the caller turns to logs. */
#define FR_RESCALE 1e-30
#define FR_SAFE 1e-120
#define FR_SMALL_K 4
#define FR_POLL_CELLS 2000000

#define FR_P(c, t, a, b) ((c)->p[(t) * (c)->p_row + ((a) * (ptrdiff_t)k + (b)) * (c)->p_cell])
#define FR_MOVE(c, t, a, b) \
    ((c)->moves[(t) * (c)->moves_row + ((a) * (ptrdiff_t)k + (b)) * (c)->p_cell])
#define FR_POLL(c, countdown)                                     \
    if (--countdown < 0) {                                        \
        countdown = FR_POLL_CELLS / ((c)->states * (c)->k);       \
        if ((c)->poll()) return FR_INTERRUPTED;                   \
    }

/* `k` and `small` are constants at each call, so that small chains live in registers. */
FR_INLINE int fr_forward_plain(fr_chain *out, const int k, const int small) {
    const fr_chain chain = *out, *c = &chain;
    double stack[2 * FR_SMALL_K];
    double *next = small ? stack : c->work, *now = next + k;
    double llf = 0, mass = 1, unit = 1;
    ptrdiff_t countdown = FR_POLL_CELLS / ((ptrdiff_t)k * k);
    for (int j = 0; j < k; j++) next[j] = c->first[j];
    for (ptrdiff_t t = 0; t < c->rows; t++) {
        double *f = c->table + t;
        if (t)
            for (int j = 0; j < k; j++) {
                double sum = now[0] * FR_P(c, t, 0, j);
                for (int i = 1; i < k; i++) sum += now[i] * FR_P(c, t, i, j);
                next[j] = sum;
            }
        double least = next[0];
        for (int j = 1; j < k; j++) least = next[j] < least ? next[j] : least;
        if (!(least > FR_SAFE * mass)) return FR_UNDERFLOW;
        if (c->predicted)
            for (int j = 0; j < k; j++) c->predicted[t * k + j] = next[j] * unit;
        for (int j = 0; j < k; j++) now[j] = next[j] * f[j * c->cell];
        mass = now[0];
        for (int j = 1; j < k; j++) mass += now[j];
        if (c->norms) c->norms[t] = mass * unit;
        unit = 1 / mass;
        for (int j = 0; j < k; j++) f[j * c->cell] = now[j] * unit;
        if (mass < FR_RESCALE) {
            llf += log(mass);
            for (int j = 0; j < k; j++) now[j] *= unit;
            mass = unit = 1;
        }
        FR_POLL(c, countdown)
    }
    out->llf = llf + log(mass);
    return mass > 0 ? FR_DONE : FR_UNDERFLOW;
}

/* Rows of the table are left unnormalised unless `strict`: the smoother does not mind. Without
 * `strict`, unlikely histories may be lost, so llf is a lower bound; that suits a search. */
FR_INLINE int fr_forward_joint(fr_chain *out, const int k, const int strict) {
    const fr_chain chain = *out, *c = &chain;
    const ptrdiff_t m = c->states / k, run = m / k, cell = c->cell;
    double *__restrict past = c->work, *__restrict now = past + m;
    double llf = 0, mass = 1;
    ptrdiff_t countdown = FR_POLL_CELLS / (c->states * k);
    for (ptrdiff_t t = 0; t < c->rows; t++) {
        double *f = c->table + t, before = mass, least = 1;
        mass = 0;
        for (int j = 0; j < k; j++) {
            double regime = 0;
            for (int i = 0; i < k; i++) {
                double p = FR_P(c, t, i, j), part = 0;
                for (ptrdiff_t a = i * run; a < (i + 1) * run; a++) {
                    ptrdiff_t s = j * m + a;
                    double next = t ? p * past[a] : c->first[s];
                    if (strict) regime += next, least = next < least ? next : least;
                    part += f[s * cell] = now[s] = next * f[s * cell];
                }
                mass += part;
            }
            if (strict && c->predicted) c->predicted[t * k + j] = regime / before;
        }
        if (!((strict && least < mass ? least : mass) > FR_SAFE * before)) return FR_UNDERFLOW;
        if (strict) {
            double unit = 1 / mass;
            for (ptrdiff_t s = 0; s < c->states; s++) f[s * cell] *= unit;
            if (c->norms) c->norms[t] = mass / before;
        }
        double unit = 1;
        if (mass < FR_RESCALE) llf += log(mass), unit = 1 / mass, mass = 1;
        for (ptrdiff_t a = 0; a < m; a++) {
            double sum = now[a * k];
            for (int o = 1; o < k; o++) sum += now[a * k + o];
            past[a] = sum * unit;
        }
        FR_POLL(c, countdown)
    }
    out->llf = llf + log(mass);
    return FR_DONE;
}

/* Densities, each row scaled to a largest value of 1, become filtered probabilities. */
FR_DISPATCH static int fr_forward(fr_chain *c, int strict) {
    if (c->states > c->k) {
        if (strict) return fr_forward_joint(c, c->k, 1);
        if (c->k == 2) return fr_forward_joint(c, 2, 0);
        return c->k == 3 ? fr_forward_joint(c, 3, 0) : fr_forward_joint(c, c->k, 0);
    }
    if (c->k == 2) return fr_forward_plain(c, 2, 1);
    if (c->k == 3) return fr_forward_plain(c, 3, 1);
    return c->k == 4 ? fr_forward_plain(c, 4, 1) : fr_forward_plain(c, c->k, 0);
}

FR_INLINE int fr_backward_plain(const fr_chain *in, const int k, const int small) {
    const fr_chain chain = *in, *c = &chain;
    double stack[FR_SMALL_K * (FR_SMALL_K + 3)];
    double *later = small ? stack : c->work, *ratio = later + k, *now = ratio + k, *sums = now + k;
    ptrdiff_t countdown = FR_POLL_CELLS / ((ptrdiff_t)k * k);
    for (int j = 0; j < k; j++) later[j] = c->table[c->rows - 1 + j * c->cell];
    for (ptrdiff_t i = 0; i < (ptrdiff_t)k * k; i++) sums[i] = 0;
    for (ptrdiff_t t = c->rows - 1; t > 0; t--) {
        double *f = c->table + t - 1;
        for (int i = 0; i < k; i++) now[i] = f[i * c->cell];
        for (int j = 0; j < k; j++) {
            double next = 1e-300;
            for (int i = 0; i < k; i++) next += now[i] * FR_P(c, t, i, j);
            ratio[j] = later[j] * (1 / next);
        }
        for (int i = 0; i < k; i++) {
            double sum = 0;
            for (int j = 0; j < k; j++) {
                double move = now[i] * FR_P(c, t, i, j) * ratio[j];
                sum = j ? sum + move : move;
                if (c->moves_row) FR_MOVE(c, t, i, j) = move;
                else sums[i * (ptrdiff_t)k + j] += move;
            }
            f[i * c->cell] = later[i] = sum;
        }
        FR_POLL(c, countdown)
    }
    for (int i = 0; i < k; i++)
        for (int j = 0; j < k; j++) FR_MOVE(c, 0, i, j) = sums[i * (ptrdiff_t)k + j];
    return FR_DONE;
}

static inline void fr_clear_moves(const fr_chain *c) {
    const int k = c->k;
    for (int i = 0; i < k; i++)
        for (int j = 0; j < k; j++)
            for (ptrdiff_t t = 0; t < (c->moves_row ? c->rows : 1); t++) FR_MOVE(c, t, i, j) = 0;
}

/* Given the newest d regimes, later data say nothing more about the oldest. */
FR_INLINE int fr_backward_joint(const fr_chain *in, const int k) {
    const fr_chain chain = *in, *c = &chain;
    const ptrdiff_t m = c->states / k, run = m / k, cell = c->cell;
    double *later = c->work, *now = later + c->states, *f = c->table + c->rows - 1;
    double mass = 0;
    ptrdiff_t countdown = FR_POLL_CELLS / (c->states * k);
    for (ptrdiff_t s = 0; s < c->states; s++) mass += f[s * cell];
    for (ptrdiff_t s = 0; s < c->states; s++) later[s] = f[s * cell] /= mass;
    fr_clear_moves(c);
    for (ptrdiff_t t = c->rows - 1; t > 0; t--) {
        f--;
        for (int i = 0; i < k; i++)
            for (int j = 0; j < k; j++) {
                double sum = 0;
                for (ptrdiff_t a = i * run; a < (i + 1) * run; a++) sum += later[j * m + a];
                FR_MOVE(c, t, i, j) += sum;
            }
        for (ptrdiff_t a = 0; a < m; a++) {
            double after = later[a], before = 1e-300, *g = f + a * k * cell;
            for (int j = 1; j < k; j++) after += later[j * m + a];
            for (int o = 0; o < k; o++) before += g[o * cell];
            double ratio = after / before;
            for (int o = 0; o < k; o++) now[a * k + o] = g[o * cell] *= ratio;
        }
        double *swap = later;
        later = now, now = swap;
        FR_POLL(c, countdown)
    }
    return FR_DONE;
}

/* Filtered probabilities become smoothed ones. The move into row 0 is not counted. */
FR_DISPATCH static int fr_backward(const fr_chain *c) {
    if (c->states > c->k) {
        if (c->k == 2) return fr_backward_joint(c, 2);
        return c->k == 3 ? fr_backward_joint(c, 3) : fr_backward_joint(c, c->k);
    }
    if (c->k == 2) return fr_backward_plain(c, 2, 1);
    if (c->k == 3) return fr_backward_plain(c, 3, 1);
    return c->k == 4 ? fr_backward_plain(c, 4, 1) : fr_backward_plain(c, c->k, 0);
}

/* Replaces logs by their shares of the sum, and returns the log of that sum. */
static inline double fr_log_shares(double *x, ptrdiff_t n) {
    double top = -INFINITY, sum = 0;
    for (ptrdiff_t i = 0; i < n; i++) top = x[i] > top ? x[i] : top;
    for (ptrdiff_t i = 0; i < n; i++)
        sum += x[i] = x[i] == -INFINITY ? 0 : x[i] == top ? 1 : exp(x[i] - top);
    if (sum == 1 || top == -INFINITY) return top;
    for (ptrdiff_t i = 0; i < n; i++) x[i] /= sum;
    return top + log(sum);
}

/* The log of row t's transition matrix, kept in the workspace; `fresh` forces the work. */
static inline const double *fr_log_transition(const fr_chain *c, ptrdiff_t t, int fresh) {
    const int k = c->k;
    double *logs = c->work + 3 * c->states;
    if (fresh || c->p_row)
        for (int i = 0; i < k; i++)
            for (int j = 0; j < k; j++) logs[i * (ptrdiff_t)k + j] = log(FR_P(c, t, i, j));
    return logs;
}

/* The log probabilities of reaching state s of row t from each of its k predecessors. */
static inline void fr_log_arrivals(const fr_chain *c, const double *logs, ptrdiff_t t, ptrdiff_t s,
                                   double *out) {
    if (c->states == c->k) { /* spares the divisions */
        for (int o = 0; o < c->k; o++)
            out[o] = c->table[t - 1 + o * c->cell] + logs[o * c->states + s];
        return;
    }
    const ptrdiff_t m = c->states / c->k, from = s % m * c->k;
    for (int o = 0; o < c->k; o++)
        out[o] = c->table[t - 1 + (from + o) * c->cell] +
                 logs[(from + o) / m * c->k + s / m];
}

/* Log densities become log filtered probabilities. Slower, but nothing underflows. */
static inline int fr_forward_logs(fr_chain *c) {
    const int k = c->k;
    double *joint = c->work, *arrivals = joint + c->states;
    ptrdiff_t countdown = FR_POLL_CELLS / (c->states * k);
    c->llf = 0;
    for (ptrdiff_t t = 0; t < c->rows; t++) {
        const double *logs = fr_log_transition(c, t, t == 0);
        double *f = c->table + t;
        if (c->predicted)
            for (int j = 0; j < k; j++) c->predicted[t * k + j] = 0;
        for (ptrdiff_t s = 0; s < c->states; s++) {
            if (t) fr_log_arrivals(c, logs, t, s, arrivals);
            double next = t ? fr_log_shares(arrivals, k) : log(c->first[s]);
            if (c->predicted) c->predicted[t * k + s / (c->states / k)] += exp(next);
            joint[s] = f[s * c->cell] += next;
        }
        double norm = fr_log_shares(joint, c->states);
        if (!(norm > -INFINITY)) return c->failed = t, FR_IMPOSSIBLE;
        for (ptrdiff_t s = 0; s < c->states; s++) f[s * c->cell] -= norm;
        if (c->norms) c->norms[t] = norm;
        c->llf += norm;
        FR_POLL(c, countdown)
    }
    return FR_DONE;
}

/* Log filtered probabilities become smoothed probabilities, not their logs. */
static inline int fr_backward_logs(const fr_chain *c) {
    const int k = c->k;
    const ptrdiff_t m = c->states / k;
    double *now = c->work, *shares = now + c->states, *f = c->table + c->rows - 1;
    ptrdiff_t countdown = FR_POLL_CELLS / (c->states * k);
    for (ptrdiff_t s = 0; s < c->states; s++) now[s] = f[s * c->cell];
    fr_log_shares(now, c->states);
    for (ptrdiff_t s = 0; s < c->states; s++) f[s * c->cell] = now[s];
    fr_clear_moves(c);
    for (ptrdiff_t t = c->rows - 1; t > 0; t--) {
        const double *logs = fr_log_transition(c, t, t == c->rows - 1);
        for (ptrdiff_t s = 0; s < c->states; s++) now[s] = 0;
        for (ptrdiff_t s = 0; s < c->states; s++) {
            double later = f[s * c->cell];
            if (later == 0) continue;
            fr_log_arrivals(c, logs, t, s, shares);
            fr_log_shares(shares, k);
            for (int o = 0; o < k; o++) {
                ptrdiff_t from = s % m * k + o;
                now[from] += later * shares[o];
                FR_MOVE(c, t, from / m, s / m) += later * shares[o];
            }
        }
        f--;
        for (ptrdiff_t s = 0; s < c->states; s++) f[s * c->cell] = now[s];
        FR_POLL(c, countdown)
    }
    return FR_DONE;
}

/* Log densities become the log probability of the best path to each state; `path` gets regimes. */
static inline int fr_viterbi(fr_chain *c, long long *path) {
    const int k = c->k;
    const ptrdiff_t m = c->states / k;
    double *arrivals = c->work;
    ptrdiff_t countdown = FR_POLL_CELLS / (c->states * k), best = 0;
    for (ptrdiff_t t = 0; t < c->rows; t++) {
        const double *logs = fr_log_transition(c, t, t == 0);
        double *f = c->table + t, top = -INFINITY;
        for (ptrdiff_t s = 0; s < c->states; s++) {
            double arrival = t ? -INFINITY : log(c->first[s]);
            if (t) fr_log_arrivals(c, logs, t, s, arrivals);
            for (int o = 0; t && o < k; o++) arrival = arrivals[o] > arrival ? arrivals[o] : arrival;
            if ((f[s * c->cell] += arrival) > top) top = f[s * c->cell], best = s;
        }
        if (top == -INFINITY) return c->failed = t, FR_IMPOSSIBLE;
        for (ptrdiff_t s = 0; s < c->states; s++) f[s * c->cell] -= top;
        FR_POLL(c, countdown)
    }
    /* Finding each predecessor again is cheaper than having stored them all. */
    for (ptrdiff_t t = c->rows - 1; t > 0; t--) {
        int oldest = 0;
        path[t] = best / m;
        fr_log_arrivals(c, fr_log_transition(c, t, 0), t, best, arrivals);
        for (int o = 1; o < k; o++) oldest = arrivals[o] > arrivals[oldest] ? o : oldest;
        best = best % m * k + oldest;
        FR_POLL(c, countdown)
    }
    path[0] = best / m;
    return FR_DONE;
}

/* The stationary distribution by Grassmann, Taksar and Heyman's elimination, which subtracts
 * nothing and so stays exact for nearly absorbing regimes. p is (k, k), positive, and is left
 * holding the factors that fr_relative_values needs. */
static inline void fr_stationary(double *p, ptrdiff_t k, double *pi) {
    for (ptrdiff_t n = k - 1; n > 0; n--) {
        double leave = 0;
        for (ptrdiff_t j = 0; j < n; j++) leave += p[n * k + j];
        p[n * k + n] = leave;
        for (ptrdiff_t i = 0; i < n; i++) {
            double share = p[i * k + n] /= leave;
            for (ptrdiff_t j = 0; j < n; j++) p[i * k + j] += share * p[n * k + j];
        }
    }
    pi[0] = 1;
    for (ptrdiff_t n = 1; n < k; n++) {
        pi[n] = 0;
        for (ptrdiff_t i = 0; i < n; i++) pi[n] += pi[i] * p[i * k + n];
        double total = 1 + pi[n];
        for (ptrdiff_t i = 0; i <= n; i++) pi[i] /= total;
    }
}

/* Solves (I - P) v = h in place, for pi'h = 0. A change dP then moves pi'h by pi' dP v. */
static inline void fr_relative_values(const double *factors, ptrdiff_t k, double *h) {
    for (ptrdiff_t n = k - 1; n > 0; n--)
        for (ptrdiff_t i = 0; i < n; i++) h[i] += factors[i * k + n] * h[n];
    h[0] = 0;
    for (ptrdiff_t n = 1; n < k; n++) {
        for (ptrdiff_t j = 1; j < n; j++) h[n] += factors[n * k + j] * h[j];
        h[n] /= factors[n * k + n];
    }
}

#endif
