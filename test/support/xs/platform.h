/* The XS platform of the test host: standard C only, so that it also builds for a bare Cortex-M. */
#include <ctype.h>
#include <float.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define mxUseDefaultMachinePlatform 1
#define mxUseDefaultBuildKeys 1
#define mxUseDefaultChunkAllocation 1
#define mxUseDefaultSlotAllocation 1
#define mxUseDefaultFindModule 1
#define mxUseDefaultLoadModule 1
#define mxUseDefaultParseScript 1
#define mxUseDefaultQueuePromiseJobs 1
#define mxUseDefaultSharedChunks 1
#define mxUseDefaultAbort 1

#define mxMachinePlatform \
  void *waiterCondition;  \
  void *waiterData;       \
  void *waiterLink;

/* Counted, so that the meter also sees memory taken outside the XS heap. */
void *hostMalloc(size_t size);
void *hostCalloc(size_t count, size_t size);
#define c_malloc hostMalloc
#define c_calloc hostCalloc

#ifdef BARE_METAL
#define C_PATH_MAX 256
#define c_realpath(path, real) NULL
#endif
