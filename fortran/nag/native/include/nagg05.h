/* Generators for the bootstrap. With *lstate < 1, each returns the length of state in it. */
#ifndef NAGREG_NAGG05_H
#define NAGREG_NAGG05_H

#include "nag_types.h"

#ifdef __cplusplus
extern "C" {
#endif

void g05kfc(Nag_BaseRNG genid, Integer subid, const Integer seed[], Integer lseed, Integer state[],
            Integer *lstate, NagError *fail);
#define nag_rand_init_repeat g05kfc
#define nag_rand_init_repeatable g05kfc

void g05kgc(Nag_BaseRNG genid, Integer subid, Integer state[], Integer *lstate, NagError *fail);
#define nag_rand_init_nonrepeat g05kgc
#define nag_rand_init_nonrepeatable g05kgc

/* Fill x with the next n uniform values. */
void g05sac(Integer n, Integer state[], double x[], NagError *fail);
#define nag_rand_dist_uniform01 g05sac
#define nag_rand_basic g05sac

#ifdef __cplusplus
}
#endif

#endif
