// An LD_PRELOAD library that fails system calls while the file `inject-fault` exists in the working
// directory. FAULT_CALL is `fsync` or `pwrite`, and FAULT_SUFFIX is the end of the affected path.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool should_fail(const char *call, int descriptor) {
    const char *fault_call = getenv("FAULT_CALL"), *suffix = getenv("FAULT_SUFFIX");
    if (!fault_call || !suffix || strcmp(call, fault_call) != 0 || access("inject-fault", F_OK) != 0) {
        return false;
    }
    char link[64], path[PATH_MAX];
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    ssize_t path_length = readlink(link, path, sizeof path), suffix_length = strlen(suffix);
    return path_length >= suffix_length && memcmp(path + path_length - suffix_length, suffix, suffix_length) == 0;
}

#define INTERPOSE(type, name, call, error_number, parameters, arguments) \
    type name parameters {                                               \
        if (should_fail(call, descriptor)) {                             \
            errno = error_number;                                        \
            return -1;                                                   \
        }                                                                \
        return ((type(*) parameters)dlsym(RTLD_NEXT, #name))arguments;   \
    }

INTERPOSE(int, fsync, "fsync", EIO, (int descriptor), (descriptor))
INTERPOSE(int, fdatasync, "fsync", EIO, (int descriptor), (descriptor))
INTERPOSE(ssize_t, pwrite, "pwrite", ENOSPC, (int descriptor, const void *buffer, size_t size, off_t offset),
          (descriptor, buffer, size, offset))
INTERPOSE(ssize_t, pwrite64, "pwrite", ENOSPC, (int descriptor, const void *buffer, size_t size, off64_t offset),
          (descriptor, buffer, size, offset))
