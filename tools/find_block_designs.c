/* The inner loop of find_block_designs.py: a tabu search over the base blocks of a design with a given group.
 *
 * A base block is a union of atoms, the orbits of its stabiliser on the points. A move swaps two atoms of
 * one size. The cost is the squared error in how often pairs meet, summed over the orbits of pairs.
 */
#include <stdint.h>
#include <stdlib.h>

typedef int64_t num;

static const num *orbit, *scale;
static num a, *excess, cost, held[256], count;

static inline void meet(num o, num by) {
    cost += scale[o] * by * (2 * excess[o] + by);
    excess[o] += by;
}

static inline void put(const num *points, num size, num weight) {
    for (num i = 0; i < size; i++) {
        held[count++] = points[i];
        for (num j = 0; j < count; j++) meet(orbit[points[i] * a + held[j]], weight);
    }
}

static inline void take(const num *points, num size, num weight) {
    for (num i = size; i--;) {
        num at = count - 1;
        for (num j = 0; j < count; j++) meet(orbit[points[i] * a + held[j]], -weight);
        while (held[at] != points[i]) at--;
        held[at] = held[--count];
    }
}

/* Block i owns atoms first[i] to first[i + 1], and atom t owns points start[t] to start[t + 1].
 * `errors` comes in as minus the wanted counts. Returns the lowest cost seen: 0 if `chosen` is a design. */
num tabu(num treatments, num orbits, num blocks, num steps, num seed, const num *pair_orbit, const num *scales,
         num *errors, const num *weight, const num *first, const num *start, const num *points, num *chosen) {
#define ATOM(t) points + start[t], start[t + 1] - start[t]
#define EACH(t, i) for (num t = first[i]; t < first[i + 1]; t++)
#define LOAD(i) count = 0; EACH(t, i) if (chosen[t]) for (num p = start[t]; p < start[t + 1]; p++) held[count++] = points[p]
#define RANDOM(n) (num)(((state = state * 6364136223846793005u + 1442695040888963407u) >> 33) % (n))
    uint64_t state = seed;
    num *barred = calloc(first[blocks], sizeof(num));
    a = treatments, orbit = pair_orbit, scale = scales, excess = errors, cost = 0;
    for (num o = 0; o < orbits; o++) cost += scale[o] * excess[o] * excess[o];
    for (num i = 0; i < blocks; i++) {
        count = 0;
        EACH(t, i) if (chosen[t]) put(ATOM(t), weight[i]);
    }
    num lowest = cost;
    for (num step = 1, improved = 0; cost && step < improved + steps; step++) {
        num best = INT64_MAX, ties = 0, block = -1, out = 0, in = 0;
        for (num i = 0; i < blocks; i++) {
            LOAD(i);
            EACH(t, i) {
                if (!chosen[t]) continue;
                take(ATOM(t), weight[i]);
                EACH(u, i) {
                    if (chosen[u] || start[u + 1] - start[u] != start[t + 1] - start[t]) continue;
                    put(ATOM(u), weight[i]);
                    if (cost <= best && (cost < lowest || (barred[t] < step && barred[u] < step))) {
                        ties = cost < best ? 1 : ties + 1, best = cost;
                        if (!RANDOM(ties)) block = i, out = t, in = u;
                    }
                    take(ATOM(u), weight[i]);
                }
                put(ATOM(t), weight[i]);
            }
        }
        if (block < 0) continue;
        LOAD(block);
        take(ATOM(out), weight[block]);
        put(ATOM(in), weight[block]);
        chosen[out] = 0, chosen[in] = 1;
        barred[out] = step + 1 + RANDOM(6), barred[in] = step + RANDOM(3);
        if (cost < lowest) lowest = cost, improved = step;
    }
    free(barred);
    return lowest;
}
