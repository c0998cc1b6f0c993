/* The routines of NAG's C interface that libnagreg provides. Usable from C89 and C++. */
#ifndef NAGREG_NAG_H
#define NAGREG_NAG_H

#include "nag_stdlib.h"
#include "nag_types.h"
#include "nage04.h"
#include "nagg02.h"
#include "nagg05.h"
#include "nagx02.h"
#include "nagx04.h"

#endif
