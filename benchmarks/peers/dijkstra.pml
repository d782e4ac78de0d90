/* Dijkstra's K-state ring under the central daemon, with K = N. Spin gets N with -DN=7. */

byte x[N];
bool legitimate;

/* Counted inside each move, so that the claim reads one bit. */
hidden byte i, tokens;

inline judge() {
    tokens = (x[0] == x[N - 1]);
    for (i : 1 .. N - 1) {
        tokens = tokens + (x[i] != x[i - 1])
    }
    legitimate = (tokens == 1)
}

proctype machine(byte me) {
    do
    :: d_step { me == 0 && x[0] == x[N - 1] -> x[0] = (x[0] + 1) % N; judge() }
    :: d_step { me > 0 && x[me] != x[me - 1] -> x[me] = x[me - 1]; judge() }
    od
}

init {
    byte p, value;
    atomic {
        for (p : 0 .. N - 1) {
            select (value : 0 .. N - 1);
            x[p] = value
        }
        for (p : 0 .. N - 1) {
            run machine(p)
        }
        p = 0;
        value = 0;
        d_step { judge(); skip }
    }
}

ltl converges { <>[] legitimate }
