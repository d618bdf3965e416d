"""The filter, the smoother and the most likely path, for any log densities.

Tables are (rows, states); see markov_chain.h for joint states. Transitions are (1, k, k) or
(rows, k, k) with rows that sum to 1, and entry t moves the chain into row t.
"""
import numpy as np

from libc.math cimport log
from libc.string cimport memset

from fastregime._kernels.markov_c cimport (
    FR_DONE, fr_backward, fr_backward_logs, fr_chain, fr_exp, fr_forward, fr_forward_logs,
    fr_stationary, fr_viterbi, poll,
)
from fastregime._kernels.runtime cimport check_signals


class Impossible(Exception):
    """No state that the chain can reach gives the row (the argument) a positive density."""


cdef object describe(fr_chain* c, double[:, ::1] table, const double[:, :, ::1] transition):
    # Returns the workspace, which the caller must keep alive.
    memset(c, 0, sizeof(fr_chain))
    c.k = transition.shape[1]
    c.rows, c.states = table.shape[0], table.shape[1]
    c.table, c.row, c.cell = &table[0, 0], c.states, 1
    c.p, c.p_cell = &transition[0, 0, 0], 1
    c.p_row = <Py_ssize_t> c.k * c.k if transition.shape[0] > 1 else 0
    c.poll = poll
    cdef double[::1] work = np.empty(3 * c.states + <Py_ssize_t> c.k * c.k)
    c.work = &work[0]
    return work


cdef double scale_rows(const double[:, :] logs, double* out, double* tops) except? -1 nogil:
    # Densities over their row's largest; returns the sum of the logs of those largest.
    cdef Py_ssize_t rows = logs.shape[0], states = logs.shape[1], t, s, start = 0, stop
    cdef Py_ssize_t block = 1 + 2048 // states, since = 0
    cdef double top, part, total = 0
    while start < rows:
        stop, part = min(start + block, rows), 0
        for t in range(start, stop):
            top = logs[t, 0]
            for s in range(1, states):
                top = logs[t, s] if logs[t, s] > top else top
            for s in range(states):
                out[t * states + s] = logs[t, s] - top
            part += top
            if tops:
                tops[t] = top
        fr_exp(out + start * states, (stop - start) * states)
        start, total, since = stop, total + part, since + 1
        if since % 2048 == 0:
            check_signals()
    return total


def forward(
    const double[:, :] log_densities, const double[:, :, ::1] transition, const double[::1] first,
    double[:, ::1] predicted=None, double[::1] llf_obs=None,
):
    """Return the log-likelihood, the filtered probabilities, and whether those are in logs.

    `first` holds the states' probabilities before row 0 is seen. The optional arrays receive each
    regime's predicted probability (rows, k) and each row's log-likelihood.
    """
    table_ = np.empty((log_densities.shape[0], log_densities.shape[1]))
    cdef double[:, ::1] table = table_
    cdef double[::1] norms
    cdef double* tops = NULL
    cdef fr_chain c
    cdef double offset
    cdef int status
    cdef Py_ssize_t t
    work = describe(&c, table, transition)
    c.first = &first[0]
    if predicted is not None:
        c.predicted = &predicted[0, 0]
    if llf_obs is not None:
        norms = np.empty(c.rows)
        c.norms, tops = &norms[0], &llf_obs[0]
    with nogil:
        offset = scale_rows(log_densities, c.table, tops)
        status = fr_forward(&c, True)
        if status == FR_DONE and tops:
            for t in range(c.rows):
                tops[t] += log(c.norms[t])
    if status == FR_DONE:
        return offset + c.llf, table_, False
    np.copyto(table_, log_densities)
    c.norms = tops
    with nogil:
        status = fr_forward_logs(&c)
    if status != FR_DONE:
        raise Impossible(c.failed)
    return c.llf, table_, True


def backward(const double[:, :] filtered, bint in_logs, const double[:, :, ::1] transition):
    """Return the smoothed probabilities, and the expected number of moves between regimes."""
    table = np.array(filtered, order="C")
    moves_ = np.empty((transition.shape[1], transition.shape[1]))
    cdef double[:, ::1] moves = moves_
    cdef fr_chain c
    work = describe(&c, table, transition)
    c.moves = &moves[0, 0]
    with nogil:
        if in_logs:
            fr_backward_logs(&c)
        else:
            fr_backward(&c)
    return table, moves_


def expect(double[:, :, ::1] tables, const double[:, :, ::1] transitions):
    """The E-step of many chains that each start from their stationary distribution.

    Log densities (chains, k, rows), all finite, become smoothed probabilities in place. Returns
    each chain's log-likelihood, and its expected moves (k, k).
    """
    llfs, moves = np.empty(tables.shape[0]), np.empty_like(transitions)
    for i in range(tables.shape[0]):
        table, matrix = np.asarray(tables[i]).T, transitions[i : i + 1]
        llfs[i], filtered, in_logs = forward(table, matrix, stationary(matrix[0]))
        table[:], moves[i] = backward(filtered, in_logs, matrix)
    return llfs, moves


def best_path(
    const double[:, :] log_densities, const double[:, :, ::1] transition, const double[::1] first
):
    """Return the regimes along the most likely sequence of states."""
    table = np.array(log_densities, order="C")
    path_ = np.empty(log_densities.shape[0], np.longlong)
    cdef long long[::1] path = path_
    cdef fr_chain c
    cdef int status
    work = describe(&c, table, transition)
    c.first = &first[0]
    with nogil:
        status = fr_viterbi(&c, &path[0])
    if status != FR_DONE:
        raise Impossible(c.failed)
    return path_.view(np.int64)


def stationary(transition):
    """Return the stationary distribution; of several, the limit as impossible moves fade out."""
    cdef double[:, ::1] p = np.maximum(transition, 1e-100, order="C")
    shares_ = np.empty(p.shape[0])
    cdef double[::1] shares = shares_
    cdef Py_ssize_t j
    with nogil:
        fr_stationary(&p[0, 0], p.shape[0], &shares[0])
        for j in range(p.shape[0]):
            if shares[j] < 1e-80:
                shares[j] = 0
    return shares_


def draw_path(const double[:, :, ::1] transition, const double[::1] first, const double[::1] uniforms):
    """Return one regime for each uniform draw; `first` holds the probabilities of row 0."""
    path_ = np.empty(uniforms.shape[0], np.longlong)
    cdef long long[::1] path = path_
    cdef const double* chances = &first[0]
    cdef Py_ssize_t t, j, regime = 0
    cdef double left
    with nogil:
        for t in range(uniforms.shape[0]):
            if t:
                chances = &transition[t if transition.shape[0] > 1 else 0, regime, 0]
            left = uniforms[t]
            for j in range(first.shape[0]):
                if chances[j] > 0:
                    regime = j
                    left -= chances[j]
                    if left < 0:
                        break
            path[t] = regime
    return path_.view(np.int64)


def autoregress(double[::1] series, const double[:, ::1] phi, const long long[::1] path):
    """Turn shocks into an autoregression in place; the first phi.shape[1] values start it."""
    cdef Py_ssize_t order = phi.shape[1], t, lag
    with nogil:
        for t in range(path.shape[0]):
            for lag in range(order):
                series[t + order] += phi[path[t], lag] * series[t + order - 1 - lag]
