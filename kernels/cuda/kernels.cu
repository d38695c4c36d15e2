// Spinney's device kernels. `make_ptx.py` compiles them to kernels.ptx, which is what ships.
//
// Each is a grid-stride loop over `n` items with no barrier and no warp intrinsic, so the same source
// also runs as host C++ in the tests. Every parameter is 64 bits wide, which lets one routine launch
// them all. The layouts are those of the CPU kernels: an edge's key is `u << 32 | v`, and a forest has
// a slot for each vertex that is 0 for a root.

typedef unsigned int u32;
typedef unsigned long long u64;

#define KERNEL extern "C" __global__ void
#define FOR(i, n) \
    for (u64 i = (u64)blockIdx.x * blockDim.x + threadIdx.x; i < (n); i += (u64)gridDim.x * blockDim.x)
#define NONE 0xFFFFFFFFu

static __device__ u64 pack(u32 high, u32 low) { return (u64)high << 32 | low; }
static __device__ u32 high(u64 word) { return (u32)(word >> 32); }
static __device__ u32 low(u64 word) { return (u32)word; }

KERNEL count_up(u64 n, u32 *cells) {
    FOR(i, n) cells[i] = (u32)i;
}

KERNEL fill(u64 n, u32 *cells, u64 value) {
    FOR(i, n) cells[i] = (u32)value;
}

// Adds up a batch, so that the host can tell that each edge arrived once.
KERNEL tally(u64 n, const u32 *sources, const u32 *targets, u64 *sum) {
    u64 own = 0;
    FOR(i, n) own += pack(sources[i], targets[i]) + 1;
    if (own) atomicAdd(sum, own);
}

// Union-find, as on the CPU. Any parent that a thread reads, however stale, is an ancestor.

static __device__ u32 find(volatile u32 *parent, u32 v) {
    for (;;) {
        u32 above = parent[v], further = parent[above];
        if (above == further) return above;
        parent[v] = further;
        v = further;
    }
}

static __device__ void unite(u32 *parent, u64 *slots, u32 u, u32 v) {
    u32 a = find(parent, u), b = find(parent, v);
    while (a != b) {
        u32 larger = a > b ? a : b, smaller = a ^ b ^ larger;
        u32 seen = atomicCAS(&parent[larger], larger, smaller);
        if (seen == larger) {
            slots[larger] = pack(u, v);
            return;
        }
        a = find(parent, seen);
        b = find(parent, smaller);
    }
}

KERNEL span(u64 n, const u32 *sources, const u32 *targets, u32 *parent, u64 *slots) {
    FOR(i, n) unite(parent, slots, sources[i], targets[i]);
}

// PHEM-BCC's second pass. An interval has its first number in the low half. `highest` keeps, for each
// vertex, the number and the index of the highest ancestor that a back edge reaches.
KERNEL certify(u64 n, const u32 *sources, const u32 *targets, const u64 *intervals, u32 *parent,
               u64 *slots, u64 *highest) {
    FOR(i, n) {
        u32 u = sources[i], v = targets[i];
        u32 early = low(intervals[u]) < low(intervals[v]) ? u : v, late = u ^ v ^ early;
        if (low(intervals[late]) <= high(intervals[early])) {
            atomicMin(&highest[late], pack(low(intervals[early]), early));
        } else {
            unite(parent, slots, u, v);
        }
    }
}

// Hooking and pointer jumping.

KERNEL hook(u64 n, const u32 *sources, const u32 *targets, const u32 *rep, u64 downwards, u64 *slots) {
    FOR(i, n) {
        u32 a = rep[sources[i]], b = rep[targets[i]];
        if (a != b) slots[(a > b) == (downwards != 0) ? a : b] = pack(sources[i], targets[i]);
    }
}

KERNEL jump(u64 n, volatile u32 *up, u32 *moved) {
    FOR(v, n) {
        u32 reached = up[v];
        for (int step = 0; step < 5; step++) reached = up[reached];
        up[v] = reached;
        if (up[reached] != reached) *moved = 1;
    }
}

// The supergraph. `pairs` is a hash table of `mask + 1` cells, with linear probing. The thread that
// enters a pair of trees appends its edge to `kept`, which has room for `most`.
KERNEL cross(u64 n, const u32 *sources, const u32 *targets, const u32 *rep, u64 *pairs, u64 mask,
             u64 *count, u64 most, u64 *kept) {
    FOR(i, n) {
        u32 a = rep[sources[i]], b = rep[targets[i]];
        if (a == b) continue;
        u64 pair = a < b ? pack(a, b) : pack(b, a), at = pair * 0x9E3779B97F4A7C15ull;
        for (at ^= at >> 32; *(volatile u64 *)count <= most; at++) {
            u64 seen = atomicCAS(&pairs[at & mask], 0ull, pair);
            if (seen == 0) {
                u64 place = atomicAdd(count, 1ull);
                if (place < most) kept[place] = pack(sources[i], targets[i]);
            }
            if (seen == 0 || seen == pair) break;
        }
    }
}

// A round of Boruvka's algorithm over a forest's slots or a batch; `slots` is null for a batch. The
// order of edges has 128 bits, so step 0 finds each tree's least cost, step 1 its least pair of ranks
// at that cost, and in step 2 the one edge that has both hooks the tree.
KERNEL boruvka(u64 n, u64 step, const u64 *slots, const u32 *sources, const u32 *targets,
               const u64 *costs, const u32 *ranks, const u32 *rep, u64 *least_cost, u64 *least_pair,
               u32 *next, u64 *new_slots, u64 *new_costs, u32 *hooked) {
    FOR(i, n) {
        u32 u = slots ? high(slots[i]) : sources[i], v = slots ? low(slots[i]) : targets[i];
        u32 a = rep[u], b = rep[v];
        if (a == b) continue;
        u64 cost = costs[i];
        if (step == 0) {
            atomicMin(&least_cost[a], cost);
            atomicMin(&least_cost[b], cost);
            continue;
        }
        u32 x = ranks ? ranks[u] : u, y = ranks ? ranks[v] : v;
        u64 pair = x < y ? pack(x, y) : pack(y, x);
        bool for_a = least_cost[a] == cost, for_b = least_cost[b] == cost;
        if (step == 1) {
            if (for_a) atomicMin(&least_pair[a], pair);
            if (for_b) atomicMin(&least_pair[b], pair);
            continue;
        }
        for_a = for_a && least_pair[a] == pair;
        for_b = for_b && least_pair[b] == pair;
        if (!for_a && !for_b) continue;
        u32 tree = for_a && (!for_b || a > b) ? a : b;
        next[tree] = a ^ b ^ tree;
        new_slots[tree] = pack(u, v);
        new_costs[tree] = cost;
        *hooked = 1;
    }
}

KERNEL duplicate(u64 n, const u32 *from, u32 *to) {
    FOR(i, n) to[i] = from[i];
}

// The Euler tour. Slot i has the arcs 2i and 2i + 1; a root's lead into and out of its tree. `heads`
// has a cell for each vertex and one more for the list of trees. A link is an arc's successor above
// its distance to that successor.

KERNEL chain_arcs(u64 n, const u64 *slots, u32 *heads, u64 *links) {
    FOR(i, n) {
        u32 arc = 2 * (u32)i;
        if (slots[i]) {
            links[arc + 1] = pack(atomicExch(&heads[high(slots[i])], arc), 1);
            links[arc] = pack(atomicExch(&heads[low(slots[i])], arc + 1), 1);
        } else {
            links[arc + 1] = pack(atomicExch(&heads[n], arc), 1);
        }
    }
}

KERNEL close_arcs(u64 n, const u64 *slots, const u32 *heads, u64 *links) {
    FOR(i, n) {
        u32 arc = 2 * (u32)i;
        if (!slots[i]) {
            links[arc] = pack(heads[i] == NONE ? arc + 1 : heads[i], 1);
            continue;
        }
        for (u32 back = 0; back < 2; back++) {
            u32 end = back ? high(slots[i]) : low(slots[i]);
            if (high(links[arc + back]) == NONE) links[arc + back] = pack(slots[end] ? heads[end] : 2 * end + 1, 1);
        }
    }
}

// A step of Wyllie's list ranking.
KERNEL double_links(u64 n, const u64 *links, u64 *doubled) {
    FOR(arc, n) {
        u64 link = links[arc];
        doubled[arc] = high(link) == NONE ? link : links[high(link)] + low(link);
    }
}

KERNEL place_arcs(u64 n, const u64 *links, u32 *place) {
    FOR(arc, n) place[arc] = (u32)n - low(links[arc]);
}

// Path reversal by an Euler tour of the slots that `parents_to_slots` makes.

KERNEL parents_to_slots(u64 n, const u32 *parent, u64 *slots) {
    FOR(v, n) slots[v] = parent[v] == v ? 0 : pack((u32)v, parent[v]);
}

// An edge's own end is in the low half of its first word.
KERNEL mark_starts(u64 n, const u64 *edges, const u32 *root, const u32 *place, u32 *start) {
    FOR(i, n) start[root[low(edges[2 * i])]] = place[2 * (u64)low(edges[2 * i])];
}

KERNEL reverse_paths(u64 n, const u32 *parent, const u32 *root, const u32 *place, const u32 *start,
                     u32 *reversed) {
    FOR(v, n) {
        u32 from = start[root[v]];
        if (parent[v] != v && place[2 * v + 1] <= from && from <= place[2 * v]) reversed[parent[v]] = (u32)v;
    }
}

KERNEL attach(u64 n, const u64 *edges, u32 *reversed) {
    FOR(i, n) reversed[low(edges[2 * i])] = high(edges[2 * i]);
}

// Path reversal by broadcasting. Each level of special ancestors is twice as far up as the last.

KERNEL double_ancestors(u64 n, const u32 *ancestor, u32 *further, u32 *moved) {
    FOR(v, n) {
        further[v] = ancestor[ancestor[v]];
        if (further[v] != ancestor[v]) *moved = 1;
    }
}

KERNEL mark_ends(u64 n, const u64 *edges, u32 *marks) {
    FOR(i, n) marks[low(edges[2 * i])] = 1;
}

// A mark that is seen early only marks another vertex of the same path.
KERNEL spread_marks(u64 n, const u32 *ancestor, volatile u32 *marks) {
    FOR(v, n) if (marks[v]) marks[ancestor[v]] = 1;
}

KERNEL reverse_marked(u64 n, const u32 *parent, const u32 *marks, u32 *reversed) {
    FOR(v, n) if (marks[v] && parent[v] != v) reversed[parent[v]] = (u32)v;
}

// Breadth-first search, with a thread for each edge out of the frontier. A vertex's edges are in two
// rows. A frontier's entry is a vertex above the number of its first edge, and `totals` counts the
// entries above their edges, so one atomic addition keeps both in order.

static __device__ void enqueue(u32 v, const u64 *up_starts, const u64 *down_starts, u64 *next, u64 *totals) {
    u64 degree = up_starts[v + 1] - up_starts[v] + down_starts[v + 1] - down_starts[v];
    u64 before = atomicAdd(totals, pack(1, (u32)degree));
    next[high(before)] = pack(v, low(before));
}

KERNEL seed_search(u64 n, const u32 *roots, const u64 *up_starts, const u64 *down_starts, u32 *parent,
                   u64 *next, u64 *totals) {
    FOR(i, n) {
        parent[roots[i]] = roots[i];
        enqueue(roots[i], up_starts, down_starts, next, totals);
    }
}

KERNEL expand(u64 n, u64 width, const u64 *frontier, const u32 *up_targets, const u32 *down_targets,
              const u64 *up_starts, const u64 *down_starts, u32 *parent, u64 *next, u64 *totals) {
    FOR(i, n) {
        // The last entry whose first edge is not after this one.
        u64 first = 0, end = width;
        while (end - first > 1) {
            u64 middle = (first + end) / 2;
            if (low(frontier[middle]) <= i) first = middle;
            else end = middle;
        }
        u32 u = high(frontier[first]);
        u64 nth = i - low(frontier[first]), upward = up_starts[u + 1] - up_starts[u];
        u32 v = nth < upward ? up_targets[up_starts[u] + nth] : down_targets[down_starts[u] + nth - upward];
        if (parent[v] == NONE && atomicCAS(&parent[v], NONE, u) == NONE) {
            enqueue(v, up_starts, down_starts, next, totals);
        }
    }
}
