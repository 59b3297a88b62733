/* x' = gain * u - x by Euler's rule, as an FMI 2 or 3 co-simulation FMU. FMI is defined as 2 or 3.
 * Its variables are u, x, gain and flaw, with the references 0 to 3. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { SOUND, ROUNDS, FORGETS, RANDOM, CRASHES, HANGS, FAILS, NAN_OUTPUT };
typedef struct { double values[4]; } Lag;
#define X(lag) ((lag)->values[1])
#define FLAW(lag) ((int)(lag)->values[3])

static void *instantiate(void) {
    Lag *lag = calloc(1, sizeof(Lag));
    lag->values[2] = 1;
    return lag;
}

static int get(Lag *lag, const unsigned *references, size_t count, double *values) {
    for (size_t at = 0; at < count; at++) values[at] = lag->values[references[at]];
    return 0;
}

static int set(Lag *lag, const unsigned *references, size_t count, const double *values) {
    for (size_t at = 0; at < count; at++) lag->values[references[at]] = values[at];
    return 0;
}

static int step(Lag *lag, double t, double dt) {
    X(lag) += dt * (lag->values[2] * lag->values[0] - X(lag));
    if (FLAW(lag) == RANDOM) X(lag) += 1e-12 * clock();
    if (t < 1.495) return 0;
    if (FLAW(lag) == CRASHES) abort();
    for (volatile int hangs = FLAW(lag) == HANGS; hangs;) {}
    if (FLAW(lag) == NAN_OUTPUT) X(lag) = 0.0 / 0.0;
    if (FLAW(lag) != FAILS) return 0;
    puts("the lag is too old");
    fflush(stdout);
    return 3;
}

static int save(Lag *lag, void **state) {
    Lag *copy = *state = memcpy(malloc(sizeof(Lag)), lag, sizeof(Lag));
    if (FLAW(lag) == ROUNDS) X(copy) = (float)X(copy);
    if (FLAW(lag) == FORGETS) X(copy) = 0;
    return 0;
}

#define PASTE(version, name) fmi##version##name
#define NAMED(version, name) PASTE(version, name)
#define API(name) NAMED(FMI, name)
#if FMI == 2
#define STATE(verb) NAMED(FMI, verb##FMUstate)
void *fmi2Instantiate(void) { return instantiate(); }
int fmi2SetupExperiment(void) { return 0; }
int fmi2GetReal(Lag *lag, const unsigned *r, size_t n, double *v) { return get(lag, r, n, v); }
int fmi2SetReal(Lag *lag, const unsigned *r, size_t n, const double *v) { return set(lag, r, n, v); }
int fmi2SerializedFMUstateSize(Lag *lag, void *state, size_t *size) { *size = sizeof(Lag); return 0; }
#define DESERIALIZE fmi2DeSerializeFMUstate
#else
#define STATE(verb) NAMED(FMI, verb##FMUState)
void *fmi3InstantiateCoSimulation(void) { return instantiate(); }
int fmi3GetFloat64(Lag *lag, const unsigned *r, size_t n, double *v) { return get(lag, r, n, v); }
int fmi3SetFloat64(Lag *lag, const unsigned *r, size_t n, const double *v) { return set(lag, r, n, v); }
int fmi3SerializedFMUStateSize(Lag *lag, void *state, size_t *size) { *size = sizeof(Lag); return 0; }
#define DESERIALIZE fmi3DeserializeFMUState
#endif

void API(FreeInstance)(Lag *lag) { free(lag); }
int API(EnterInitializationMode)(void) { return 0; }
int API(ExitInitializationMode)(void) { return 0; }
int API(DoStep)(Lag *lag, double t, double dt) { return step(lag, t, dt); }
int STATE(Get)(Lag *lag, void **state) { return save(lag, state); }
int STATE(Set)(Lag *lag, Lag *state) { *lag = *state; return 0; }
int STATE(Free)(Lag *lag, void **state) { free(*state); return 0; }
int STATE(Serialize)(Lag *lag, void *state, char *bytes, size_t size) { memcpy(bytes, state, size); return 0; }
int DESERIALIZE(Lag *lag, const char *bytes, size_t size, void **state) {
    *state = memcpy(malloc(size), bytes, size);
    return 0;
}
