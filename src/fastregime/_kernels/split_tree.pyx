"""The exact search for one or two boundaries: branch and bound over their directions.

A node is a box of directions for each boundary. It decides most rows, and their SSR bounds every
split in the box from below; boxes.h adds what the undecided rows must cost. docs/search.md
describes the method. Work is counted in units of one or two nanoseconds.
"""
import numpy as np

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy, memset

from fastregime._kernels.coin cimport uniform
from fastregime._kernels.gram cimport (
    ERROR, LOWER, SSR, fr_block_size, fr_gram_of, fr_scratch_size, fr_solve, new_problem,
)
from fastregime._kernels.gram_schmidt cimport regress
from fastregime._kernels.runtime cimport check_signals
from fastregime._kernels.separation cimport CYCLING, IMPOSSIBLE, Separator, satisfy, start

cdef extern from "boxes.h" nogil:
    double v4_dot(const double* a, const double* b, int chunks)
    void fr_halve(
        const double* z, int stride, const int* rows, int count, const double* centre,
        const double* half, int axis, double slack, int* low, int* high, int* open)
    void fr_extend_pair(
        const fr_problem* p, const double* parent, int lane, const int** decided,
        const int* n_decided, double* block, int* counts)
    void fr_extend_four(
        const fr_problem* p, const double* parent, int boundary, const int* decided, int n_decided,
        const char* other, double* block, int* counts)
    void fr_shrinkage(const fr_problem* p, const double* block, double* out)
    double fr_least_gain(
        const fr_problem* p, const double* beta, const double* shrinkage, int lane, const int* rows,
        int count, int boundary, const char* other)

cdef double TIE = 1e-10  # a split must be better by this share to count as better
cdef double TRUSTED = 1e-9  # the most relative error accepted from a Gram matrix
cdef double MARGIN = 6  # resolutions that must separate a boundary from the nearest row
cdef double POLL = 1e7
cdef char OPEN = 2


cdef void* checked(void* memory) except NULL nogil:
    if memory == NULL:
        with gil:
            raise MemoryError("the split search ran out of memory")
    return memory


cdef Level* level_below(Tree tree, Level* above, Py_ssize_t count) except NULL nogil:
    cdef Level* level = above.next
    cdef Py_ssize_t block = fr_block_size(tree.problem.width)
    if level == NULL:
        level = above.next = <Level*> checked(calloc(1, sizeof(Level)))
    if level.blocks == NULL:
        level.blocks = <double*> checked(malloc((2 * block + 8 * tree.problem.width) * sizeof(double)))
        level.beta = level.blocks + 2 * block
    if level.capacity < 2 * count + 2:
        free(level.lists)
        level.lists, level.capacity = NULL, 0
        level.lists = <int*> checked(malloc((2 * count + 66) * sizeof(int)))
        level.capacity = 2 * count + 66
    return level


cdef inline int spend(Tree tree, double work) except -1 nogil:
    tree.work += work
    tree.weighted_work += tree.weight * work
    if tree.weighted_work > tree.limit:
        tree.stopped = True
    if tree.work > tree.next_poll:
        tree.next_poll = tree.work + POLL
        check_signals()
        if tree.poll is not None:
            with gil:
                if tree.poll(tree.work, tree.closed):
                    tree.stopped = True
    return 0


cdef inline void set_cutoff(Tree tree) noexcept nogil:
    tree.cutoff = min(tree.best * (1 - TIE) - tree.floor, tree.ceiling)


cdef inline const double* block_of(Tree tree, const Node* node) noexcept nogil:
    return node.level.blocks + node.block * fr_block_size(tree.problem.width)


cdef int visit(Tree tree, const Node* node) except -1 nogil:
    cdef int b = node.boxes[1].count > node.boxes[0].count
    cdef const Box* box = &node.boxes[b]
    if box.count == 0:
        tree.closed += node.share
        return settle(tree, node, node.level.fits + 12 * node.block + node.lane)
    if box.count <= box.dim + 3:
        return label_row(tree, node, b)  # near a vertex, halving never decides these
    if box.centre == NULL:
        return open_faces(tree, node, b, box.z, box.dim, True)
    if box.stalled >= 2 and flatten(tree, node, b):
        return 0
    return halve(tree, node, b)


cdef int open_faces(
    Tree tree, const Node* node, int b, const double* z, int dim, bint oriented
) except -1 nogil:
    # Directions, up to scale, are the faces of a cube; if oriented, the half with a positive last.
    cdef double centre[MAX_DIM]
    cdef double half[MAX_DIM]
    cdef Node child = node[0]
    cdef Box* box = &child.boxes[b]
    cdef int faces = 2 * dim - 1 if oriented or dim == 1 else 2 * dim, face, j
    cdef int first = 0, last = faces
    cdef double weight = tree.weight
    box.z, box.dim, box.stride, box.stalled = z, dim, (dim + 3) // 4 * 4, 0
    box.centre, box.half = centre, half
    if oriented and b == 1 and tree.twins:
        first = node.boxes[0].face  # the same z twice: the other order is the same split
    child.parent, child.share = node, node.share / (last - first)
    if tree.sampling:
        tree.weight *= last - first
        first += <int> ((last - first) * uniform(&tree.seed))
        last = first + 1
    for face in range(last - 1, first - 1, -1):  # the first variable's face is the likeliest
        for j in range(box.stride):
            centre[j], half[j] = 0, j < dim
        if oriented:
            centre[dim - 1] = half[dim - 1] = 0.5
            box.face = face
        if oriented or dim > 1:  # on a line, the halves of [-1, 1] are the two directions
            centre[face // 2], half[face // 2] = 1 - 2 * (face % 2), 0
        halve(tree, &child, b)
        if tree.stopped:
            break
    tree.weight = weight
    return 0


cdef int flatten(Tree tree, const Node* node, int b) except -1 nogil:
    # Repeated, dummy or lattice rows can all pass through one direction, and then no halving
    # decides them. They span a subspace: search that instead. Returns whether they did.
    cdef const Box* box = &node.boxes[b]
    cdef Space* space = &tree.spaces[b]
    cdef double basis[MAX_DIM][MAX_DIM]
    cdef double rest[MAX_DIM]
    cdef int chunks = box.stride // 4, rank = 0, stride, i = 0, j, k, repeat
    cdef double tolerance = 16 * space.resolution, size, largest, weight
    cdef double* flat
    while rank < box.dim:
        largest = 0
        for i in range(box.count):
            memcpy(rest, box.z + <Py_ssize_t> box.rows[i] * box.stride, box.stride * sizeof(double))
            for repeat in range(2):
                for k in range(rank):
                    weight = v4_dot(rest, basis[k], chunks)
                    for j in range(box.dim):
                        rest[j] -= weight * basis[k][j]
            size = sqrt(v4_dot(rest, rest, chunks))
            if size > largest:
                largest = size
                for j in range(box.stride):
                    basis[rank][j] = rest[j] / size
                if size > (tolerance if rank == box.dim - 1 else 0.3):
                    break
        spend(tree, (i + 1.0) * (10 + 2 * rank * box.dim))
        if largest <= tolerance:
            break
        rank += 1
    if rank == box.dim or rank == 0:
        return False
    stride = (rank + 3) // 4 * 4
    if space.subspaces[rank] == NULL:
        space.subspaces[rank] = <double*> checked(calloc(tree.nobs, stride * sizeof(double)))
    flat = space.subspaces[rank]
    for i in range(box.count):
        for k in range(rank):
            flat[<Py_ssize_t> box.rows[i] * stride + k] = v4_dot(
                box.z + <Py_ssize_t> box.rows[i] * box.stride, basis[k], chunks
            )
    open_faces(tree, node, b, flat, rank, False)
    return True


cdef int halve(Tree tree, const Node* node, int b) except -1 nogil:
    cdef const Box* box = &node.boxes[b]
    cdef Level* level = level_below(tree, node.level, box.count)
    cdef Node children[2]
    cdef Box* part
    cdef const int* decided[2]
    cdef int open[2]
    cdef int axis = 0, j, c
    for j in range(box.stride):
        level.half[j] = box.half[j]
        level.centres[0][j] = level.centres[1][j] = box.centre[j]
        if box.half[j] >= box.half[axis]:
            axis = j
    level.half[axis] *= 0.5
    fr_halve(
        box.z, box.stride, box.rows, box.count, box.centre, level.half, axis,
        tree.spaces[b].resolution, level.lists, level.lists + box.count + 1, open,
    )
    for c in range(2):
        level.centres[c][axis] += (2 * c - 1) * level.half[axis]
        children[c] = node[0]
        part = &children[c].boxes[b]
        part.rows, part.count = level.lists + c * (box.count + 1), open[c]
        part.centre, part.half = level.centres[c], level.half
        part.stalled = box.stalled % 2 + 1 if open[c] == box.count else 0
        decided[c] = part.rows + open[c] + 1
    spend(tree, box.count * (2 + 0.25 * box.stride))
    return descend(tree, node, b, level, children, decided)


cdef int label_row(Tree tree, const Node* node, int b) except -1 nogil:
    # Tries a row on both sides, whether or not a boundary allows it: `settle` checks that.
    cdef Level* level = level_below(tree, node.level, 0)
    cdef Node children[2]
    cdef const int* decided[2]
    cdef int c
    for c in range(2):
        children[c] = node[0]
        children[c].boxes[b].rows += 1
        children[c].boxes[b].count -= 1
        children[c].boxes[b].centre = NULL
        level.lists[c] = 2 * node.boxes[b].rows[0] + c
        decided[c] = level.lists + c
    return descend(tree, node, b, level, children, decided)


cdef inline double promise(Tree tree, const Node* node) noexcept nogil:
    # The residual variance of the decided rows. The bound itself would favour boxes that decide few.
    cdef int decided = node.counts[0] + node.counts[1] + node.counts[2] + node.counts[3]
    return node.bound / max(decided - tree.problem.group * tree.problem.n_switching, 1)


cdef int descend(
    Tree tree, const Node* node, int b, Level* level, Node* children, const int** decided
) except -1 nogil:
    # Bounds two children, then visits those that may hold a better split, the likelier first.
    cdef char* sides = tree.spaces[b].sides
    cdef double weight = tree.weight
    cdef int sizes[2]
    cdef int c, i, turn, first
    cdef Node* child
    for c in range(2):
        sizes[c] = node.boxes[b].count - children[c].boxes[b].count
        children[c].parent, children[c].level, children[c].share = node, level, 0.5 * node.share
    bound_children(tree, node, b, level, children, decided, sizes)
    first = promise(tree, &children[1]) < promise(tree, &children[0])
    if tree.sampling and children[1 - first].bound < tree.cutoff:
        tree.weight *= 2
        children[uniform(&tree.seed) < 0.5].bound = INFINITY
    for turn in range(2):
        c = first ^ turn
        child = &children[c]
        if tree.stopped:
            break
        if child.bound >= tree.cutoff:
            tree.closed += child.share
            continue
        for i in range(sizes[c]):
            sides[decided[c][i] >> 1] = decided[c][i] & 1
        if tree.costs == NULL and undecided_rows_close(tree, child):
            tree.closed += child.share
        else:
            visit(tree, child)
        if tree.n_boundaries == 2:
            for i in range(sizes[c]):
                sides[decided[c][i] >> 1] = OPEN
    tree.weight = weight
    return 0


cdef int bound_children(
    Tree tree, const Node* node, int b, Level* level, Node* children, const int** decided,
    const int* sizes,
) except -1 nogil:
    cdef const fr_problem* p = &tree.problem
    cdef int counts[8]
    cdef int c, i, r, lacking
    cdef double width = p.width
    cdef Node* child
    memcpy(counts, node.counts, sizeof(node.counts))
    memcpy(counts + 4, node.counts, sizeof(node.counts))
    level.shrunk[0] = level.shrunk[1] = False
    if tree.costs != NULL:
        for c in range(2):
            for i in range(sizes[c]):
                children[c].bound += tree.costs[decided[c][i]]
                counts[4 * c + (decided[c][i] & 1)] += 1
    elif tree.n_boundaries == 1:
        fr_extend_pair(p, block_of(tree, node), node.lane, decided, sizes, level.blocks, counts)
        fr_solve(p, level.blocks, level.beta, level.fits)
        children[0].lane, children[1].lane = 0, 2
    else:
        for c in range(2):
            children[c].block = c
            fr_extend_four(
                p, block_of(tree, node), b, decided[c], sizes[c], tree.spaces[1 - b].sides,
                <double*> block_of(tree, &children[c]), counts + 4 * c,
            )
            fr_solve(p, block_of(tree, &children[c]), level.beta + 4 * p.width * c, level.fits + 12 * c)
    for c in range(2):
        child = &children[c]
        memcpy(child.counts, counts + 4 * c, sizeof(child.counts))
        if tree.costs == NULL:
            child.bound = max(child.bound, level.fits[12 * child.block + LOWER + child.lane])
        lacking = 0
        for r in range(p.group):
            lacking += max(tree.min_rows - child.counts[r], 0)
        if lacking > tree.nobs - child.counts[0] - child.counts[1] - child.counts[2] - child.counts[3]:
            child.bound = INFINITY  # too few undecided rows are left to meet the trim
    return spend(
        tree,
        80 + (sizes[0] + sizes[1]) * (4 + 0.15 * width * width)
        + tree.n_boundaries * width * (10 + width * (1 + 0.08 * width)),
    )


cdef int undecided_rows_close(Tree tree, const Node* node) except -1 nogil:
    # The costlier bound, tried only where the undecided rows could plausibly make up the gap.
    cdef const fr_problem* p = &tree.problem
    cdef Level* level = node.level
    cdef double bound = level.fits[12 * node.block + LOWER + node.lane], gain = 0
    cdef int decided = node.counts[0] + node.counts[1] + node.counts[2] + node.counts[3], b
    cdef double undecided = tree.nobs - decided, width = p.width
    cdef double hope = undecided * tree.cutoff / tree.nobs * decided / (decided + p.group * undecided)
    if tree.cutoff - bound > 1.6 * hope or undecided == 0:
        return False
    if not level.shrunk[node.block]:
        level.shrunk[node.block] = True
        fr_shrinkage(p, block_of(tree, node), level.shrinkage + 4 * node.block)
        spend(tree, width * (10 + 0.3 * width * width))
    for b in range(tree.n_boundaries):
        gain += fr_least_gain(
            p, level.beta + 4 * p.width * node.block, level.shrinkage + 4 * node.block, node.lane,
            node.boxes[b].rows, node.boxes[b].count, b, tree.spaces[1 - b].sides,
        )
    spend(tree, undecided * (1 + 0.4 * width))
    return bound + gain >= tree.cutoff


cdef int settle(Tree tree, const Node* node, const double* fit) except -1 nogil:
    # Every row has a side: keep the split if it is better and boundaries exist that give it.
    cdef Separator found[2]
    cdef double value = node.bound if tree.costs != NULL else fit[SSR]
    cdef bint trusted = tree.costs != NULL or fit[ERROR] <= TRUSTED * value
    cdef int b
    if trusted and value >= tree.best * (1 - TIE):
        return 0
    for b in range(tree.n_boundaries):
        if not realize(tree, node, b, &found[b]):
            return 0
    if not trusted:
        value = accurate_ssr(tree)
    if value < tree.best:
        tree.best = value
        set_cutoff(tree)
        for b in range(tree.n_boundaries):
            memcpy(tree.spaces[b].theta, found[b].theta, tree.spaces[b].dim * sizeof(double))
    return 0


cdef int realize(Tree tree, const Node* node, int b, Separator* s) except -1 nogil:
    # Separates the rows nearest the boundary first: those of ever larger boxes around the node.
    # A direction inside a box already agrees with every row that the box decided.
    cdef const Space* space = &tree.spaces[b]
    cdef int enough = 2 * space.dim, outcome, steps
    start(s, space.dim, MARGIN * space.resolution, True)
    while True:
        while node.parent != NULL and node.boxes[b].count < enough:
            node = node.parent
        enough, steps = 4 * min(node.boxes[b].count, 1 << 28), s.steps
        outcome = satisfy(s, space.z, space.stride, node.boxes[b].rows, node.boxes[b].count, space.sides, 0.5)
        spend(tree, (s.steps - steps + 1.0) * space.dim * (node.boxes[b].count + 4 * space.dim * space.dim))
        if outcome == CYCLING:
            tree.doubtful = True
        if outcome == CYCLING or outcome == IMPOSSIBLE:
            return False
        if node.parent == NULL or inside(&node.boxes[b], space, s.theta):
            return True


cdef bint inside(const Box* box, const Space* space, const double* theta) noexcept nogil:
    cdef double scale = 0
    cdef int j
    if box.centre == NULL or box.z != space.z:
        return False
    for j in range(box.dim):
        if box.half[j] == 0:
            scale = theta[j] * box.centre[j]
    for j in range(box.dim):
        if box.half[j] > 0 and not (
            fabs(theta[j] - scale * box.centre[j]) < scale * (box.half[j] - 8 * MARGIN * space.resolution)
        ):
            return False
    return scale > 0


cdef void fill_regimes(Tree tree) noexcept nogil:
    cdef int t
    for t in range(tree.nobs):
        tree.regimes[t] = tree.spaces[0].sides[t]
    if tree.n_boundaries == 2:
        for t in range(tree.nobs):
            tree.regimes[t] += 2 * tree.spaces[1].sides[t]


cdef double accurate_ssr(Tree tree) except -1 nogil:
    # From the user's own numbers and without Gram matrices, for near-perfect or near-singular fits.
    cdef const fr_problem* p = &tree.problem
    cdef Py_ssize_t cells = <Py_ssize_t> p.width * p.nobs, side = 4 * p.width
    if tree.accurate == NULL:
        tree.accurate = <double*> checked(malloc((cells + side * side + p.nobs + 5) * sizeof(double)))
    fill_regimes(tree)
    spend(tree, 200 + cells * (4.0 + p.width))
    return regress(
        tree.data, p.nobs, p.width, p.n_switching, tree.regimes, p.group,
        tree.accurate, <Py_ssize_t*> (tree.accurate + cells + side * side), tree.accurate + cells,
    ) / tree.data_scale


cdef Node root_node(Tree tree) noexcept nogil:
    cdef Node node
    cdef int b
    memset(&node, 0, sizeof(Node))
    node.level, node.share = tree.root, 1
    for b in range(tree.n_boundaries):
        node.boxes[b].rows, node.boxes[b].count = tree.spaces[b].rows, tree.nobs
        node.boxes[b].z, node.boxes[b].dim = tree.spaces[b].z, tree.spaces[b].dim
    return node


@cython.final
cdef class Tree:
    """A split problem and the best split found so far.

    `points` has one (points, dim, resolution) for each boundary, from `directions.isotropic`. A row
    is above where point @ theta > 0, for a theta whose last coordinate is positive. Each regime
    holds at least `min_rows`. Call `minimize_ssr` or `minimize_costs` before searching. `best` is
    the least value found; set it to infinity to start afresh after changing points or costs in place.
    """

    def __cinit__(self, list points, int min_rows, poll=None):
        cdef const double[:, ::1] z
        cdef int[:, ::1] integers
        cdef char[:, ::1] sides
        cdef int b
        self.n_boundaries, self.nobs, self.min_rows = len(points), len(points[0][0]), min_rows
        self.twins = self.n_boundaries == 2 and points[0] is points[1]
        self.poll, self.best, self.next_poll, self.weight = poll, INFINITY, POLL, 1
        self.limit = self.ceiling = INFINITY
        integers, sides = np.empty((2, self.nobs), np.intc), np.empty((2, self.nobs), np.int8)
        self.owners = [points, integers, sides]
        self.regimes = &integers[1, 0]
        for b in range(self.nobs):
            integers[0, b] = b
        for b in range(self.n_boundaries):
            z, self.spaces[b].dim, self.spaces[b].resolution = points[b]
            self.spaces[b].z, self.spaces[b].stride = &z[0, 0], z.shape[1]
            self.spaces[b].rows, self.spaces[b].sides = &integers[0, 0], &sides[b, 0]
        self.root = <Level*> checked(calloc(1, sizeof(Level)))

    def __dealloc__(self):
        cdef Level* level
        cdef int b, j
        while self.root != NULL:
            level, self.root = self.root, self.root.next
            free(level.lists)
            free(level.blocks)
            free(level)
        for b in range(2):
            for j in range(MAX_DIM):
                free(self.spaces[b].subspaces[j])
        free(self.accurate)

    def minimize_ssr(
        self, const double[:, ::1] rows, int n_switching, const double[:, ::1] data, double scale, double floor
    ):
        """Search for the least SSR of `rows`: orthonormal (x, fixed, y), then a row of zeros.

        `data` is the same regression untransformed, one variable a row, with SSRs `scale` times
        as large. SSRs that differ by less than `floor` count as equal.
        """
        cdef int width = rows.shape[1]
        cdef double[::1] scratch = np.empty(fr_scratch_size(width))
        self.owners += [rows, data, scratch]
        self.problem = new_problem(&rows[0, 0], self.nobs, width, n_switching, 2 * self.n_boundaries, &scratch[0])
        self.data, self.data_scale, self.floor = &data[0, 0], scale, floor
        self.root.blocks = <double*> checked(calloc(fr_block_size(width), sizeof(double)))

    def minimize_costs(self, const double[:, ::1] costs):
        """Search one boundary for the least sum of costs[row, side], which are at least zero.

        The bound is tightest when the smaller of each row's two costs is zero.
        """
        self.owners.append(costs)
        self.costs = &costs[0, 0]
        self.problem = new_problem(NULL, self.nobs, 1, 0, 2, NULL)

    cdef int try_split(self, const double* theta0, const double* theta1) except -1 nogil:
        # Keeps the split of these directions (padded like the points) if it is the best so far.
        cdef Node node = root_node(self)
        cdef Level* level = level_below(self, self.root, 0)
        cdef Separator found
        cdef double thetas[2][MAX_DIM]
        cdef const Space* space
        cdef double value = 0, least, sign
        cdef int b, t
        for b in range(self.n_boundaries):
            space = &self.spaces[b]
            sign = -1 if (theta1 if b else theta0)[space.dim - 1] < 0 else 1
            for t in range(space.stride):
                thetas[b][t] = sign * (theta1 if b else theta0)[t]
            least = thetas[b][space.dim - 1]
            for t in range(self.nobs):
                value = v4_dot(space.z + <Py_ssize_t> t * space.stride, thetas[b], space.stride // 4)
                space.sides[t] = value > 0
                least = min(least, fabs(value))
            if not least > MARGIN * space.resolution * sqrt(v4_dot(thetas[b], thetas[b], space.stride // 4)):
                if not realize(self, &node, b, &found):
                    return 0
                memcpy(thetas[b], found.theta, space.dim * sizeof(double))
        fill_regimes(self)
        if self.costs != NULL:
            value = 0
            for t in range(self.nobs):
                value += self.costs[2 * t + self.regimes[t]]
                node.counts[self.regimes[t]] += 1
        else:
            fr_gram_of(&self.problem, self.regimes, level.blocks, node.counts)
            fr_solve(&self.problem, level.blocks, level.beta, level.fits)
            value = level.fits[SSR] if level.fits[ERROR] <= TRUSTED * level.fits[SSR] else accurate_ssr(self)
        for b in range(self.problem.group):
            if node.counts[b] < self.min_rows:
                return 0
        if value < self.best:
            self.best = value
            for b in range(self.n_boundaries):
                memcpy(self.spaces[b].theta, thetas[b], self.spaces[b].dim * sizeof(double))
        return 0

    cdef int explore(self, double budget, double ceiling) except -1 nogil:
        # Returns whether it proved, within the budget, that no split is below min(best, ceiling).
        cdef Node node = root_node(self)
        cdef int b
        for b in range(self.n_boundaries):
            memset(self.spaces[b].sides, OPEN, self.nobs)
        self.limit, self.ceiling, self.weight, self.weighted_work = budget, ceiling, 1, 0
        self.stopped, self.doubtful, self.closed = False, False, 0
        set_cutoff(self)
        if self.cutoff > 0:
            visit(self, &node)
        return not (self.stopped or self.doubtful)

    def offer(self, const double[:, ::1] thetas):
        """Keep the split of these directions, one a row, if it is the best so far."""
        with nogil:
            self.try_split(&thetas[0, 0], &thetas[self.n_boundaries - 1, 0])

    def prove(self, double budget=INFINITY, double ceiling=INFINITY):
        """Search; true if the budget sufficed to show that no split is below min(best, ceiling)."""
        cdef bint proved
        self.sampling = False
        with nogil:
            proved = self.explore(budget, ceiling)
        return proved

    def exceeds(self, double work, int dives, double ceiling=INFINITY):
        """Whether `prove` looks costlier than this, by Knuth's random dives, which tend to run low."""
        cdef double left = work * dives
        cdef int dive
        self.sampling = True
        with nogil:
            for dive in range(dives):
                self.explore(left, ceiling)
                left -= self.weighted_work
                if self.stopped:
                    break
        self.sampling = False
        return self.stopped

    @property
    def thetas(self):
        """The best directions, one a row, padded with zeros to MAX_DIM."""
        result = np.empty((self.n_boundaries, MAX_DIM))
        cdef double[:, ::1] view = result
        cdef int b
        for b in range(self.n_boundaries):
            memcpy(&view[b, 0], self.spaces[b].theta, MAX_DIM * sizeof(double))
        return result
