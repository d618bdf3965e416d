"""All eigenvalues of a symmetric matrix, then only the eigenvectors that turn out to be wanted."""

import numpy as np

from scipy.linalg.cython_lapack cimport dormtr, dstein, dsterf, dsytrd

cdef int PANEL = 12  # columns that LAPACK reduces at a time; its default of 32 is slower here


def tridiagonalize(double[:, ::1] gram):
    """Overwrite gram with its reflectors; return the bands, ascending eigenvalues and success.

    The rows of ``bands`` are the diagonal, the off-diagonal and the reflectors' weights.
    """
    cdef int n = gram.shape[0], size = PANEL * n, info
    bands_array, work_array = np.zeros((3, n)), np.empty(size)
    values_array = np.empty(n)
    cdef double[:, ::1] bands = bands_array
    cdef double[::1] work = work_array, values = values_array
    with nogil:
        dsytrd(b"L", &n, &gram[0, 0], &n, &bands[0, 0], &bands[1, 0], &bands[2, 0],
               &work[0], &size, &info)
        values[:] = bands[0]
        work[:n] = bands[1]
        dsterf(&n, &values[0], &work[0], &info)
    return bands_array, values_array, info == 0


def eigenvectors(double[:, ::1] reflectors, double[:, ::1] bands, double[::1] values):
    """Return one eigenvector a row for the given ascending eigenvalues, and success."""
    cdef int n = bands.shape[1], count = values.shape[0], size = 5 * n, info, ignored
    vectors_array = np.empty((count, n))
    cdef double[:, ::1] vectors = vectors_array
    cdef double[::1] work = np.empty(size)
    cdef int[:, ::1] ints = np.ones((3, n), dtype=np.intc)  # block numbers, work, failures
    with nogil:
        dstein(&n, &bands[0, 0], &bands[1, 0], &count, &values[0], &ints[0, 0], &n,
               &vectors[0, 0], &n, &work[0], &ints[1, 0], &ints[2, 0], &info)
        dormtr(b"L", b"L", b"N", &n, &count, &reflectors[0, 0], &n, &bands[2, 0],
               &vectors[0, 0], &n, &work[0], &count, &ignored)
    return vectors_array, info == 0
