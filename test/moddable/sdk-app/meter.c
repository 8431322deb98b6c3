/* The meter of ../../support/xs/host.c, for an app that the SDK links. It spans turns of the event loop. */
#include "xsAll.h"
#include "xs.h"

static txSize gSlots, gChunkBytes;
static int gCollections;

static void onCollected(void *unused) { gCollections++; }

void meter_start(xsMachine *the) {
  xsCollectGarbage();
  gCollections = 0;
  xsNewHostObject(onCollected);
  the->scratch = xsUndefined;
  gSlots = the->currentHeapCount;
  gChunkBytes = the->currentChunksSize;
}

void meter_report(xsMachine *the) {
  const size_t slots = the->maximumHeapCount + (the->stackTop - the->stackBottom);
  fprintf(stderr, "{\"slots\":%d,\"chunkBytes\":%d,\"collections\":%d,\"heapBytes\":%zu}\n", the->currentHeapCount - gSlots,
          the->currentChunksSize - gChunkBytes, gCollections, slots * sizeof(txSlot) + the->maximumChunksSize);
}
