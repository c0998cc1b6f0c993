/* Facts about the process that Fortran cannot ask for. See platform.f90. */
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { PORTABLE, AVX2, AVX512 };

static int instruction_set = PORTABLE;
static bool forked = false;

static void note_fork(void) { forked = true; }

static int widest_instruction_set(void)
{
#if defined(__x86_64__)
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return PORTABLE;
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw"))
        return AVX512;
    return AVX2;
#else
    return PORTABLE;
#endif
}

__attribute__((constructor)) static void inspect_platform(void)
{
    const char *cap = getenv("NAGREG_SIMD");

    instruction_set = widest_instruction_set();
    if (cap && strcmp(cap, "portable") == 0) instruction_set = PORTABLE;
    if (cap && strcmp(cap, "avx2") == 0 && instruction_set > AVX2) instruction_set = AVX2;
    pthread_atfork(NULL, NULL, note_fork);
}

int nagreg_instruction_set(void) { return instruction_set; }

bool nagreg_is_forked(void) { return forked; }

bool nagreg_has_room(int64_t bytes)
{
    void *probe = mmap(NULL, (size_t)bytes, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (probe == MAP_FAILED) return false;
    munmap(probe, (size_t)bytes);
    return true;
}

void nagreg_prefer_huge_pages(void *array, int64_t bytes)
{
#ifdef MADV_HUGEPAGE
    uintptr_t page = 4096, start = ((uintptr_t)array + page - 1) & ~(page - 1);

    madvise((void *)start, (size_t)bytes - (start - (uintptr_t)array), MADV_HUGEPAGE);
#else
    (void)array;
    (void)bytes;
#endif
}

/* The address is only a hint, and may lie past the array's end. */
void nagreg_prefetch(const double *array, int64_t offset, int count)
{
    uintptr_t start = (uintptr_t)array + sizeof(double) * (uintptr_t)offset;

    for (int i = 0; i < count; i += 8)
        __builtin_prefetch((const void *)(start + sizeof(double) * (uintptr_t)i));
}
