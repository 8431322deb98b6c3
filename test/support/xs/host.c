/*
 * Runs one script on XS with Wirebind's C functions: `host SCRIPT [INPUT]`. What the board sends goes to stdout, and
 * `report` to stderr. The clock and the room on the wire are the script's to set: see board.js.
 */
#include "xsAll.h"
#include "xsScript.h"
#include "xs.h"
#include "wirebind_board.h"

static const char *gInputPath;
static uint32_t gTicks, gRoom, gBytesPerMsAsleep, gMallocs, gCollections;
static uint32_t gRun = 0x5eed;
static int gNativeUsb, gStopped, gLive;

/* What the host has sent and the board has not read. */
static uint8_t gArrived[1 << 16];
static uint32_t gArrivedBytes;

/* Once live.js drives the board, all output goes to stdout in pieces, each after its kind and size. */
enum { kSent, kReport, kStepDone };

static void writePiece(uint32_t kind, const void *bytes, uint32_t count) {
  const uint32_t head[] = {kind, count};
  if (gLive) fwrite(head, 1, sizeof(head), stdout);
  fwrite(bytes, 1, count, stdout);
}

/* Output is gathered, so that a write costs about what it does into a UART's FIFO. */
static uint8_t gOutput[1 << 19];
static uint32_t gOutputBytes;

static void flushOutput(void) {
  writePiece(kSent, gOutput, gOutputBytes);
  gOutputBytes = 0;
}

static void output(const void *bytes, uint32_t count) {
  if (gOutputBytes + count > sizeof(gOutput)) flushOutput();
  memcpy(gOutput + gOutputBytes, bytes, count);
  gOutputBytes += count;
  gRoom -= count;
}

void *hostMalloc(size_t size) {
  gMallocs++;
  return malloc(size);
}

void *hostCalloc(size_t count, size_t size) {
  return memset(hostMalloc(count * size), 0, count * size);
}

uint32_t modMilliseconds(void) { return gTicks; }
uint32_t wirebindBoardTicks(void) { return gTicks; }

/* While the board sleeps, the wire goes on at the rate that `host_stop` was given. */
void wirebindBoardSleep(uint32_t ms) {
  gTicks += ms;
  gRoom += ms * gBytesPerMsAsleep;
}

uint32_t wirebindBoardRandom(void) { return gRun; }
int wirebindBoardUart(int *transmitPin, const char **device) { return !gNativeUsb; }
const char *wirebindUsbOpen(void) { return NULL; }

uint32_t wirebindUsbWrite(const uint8_t *bytes, uint32_t count) {
  if (count > gRoom) count = gRoom;
  output(bytes, count);
  return count;
}

int wirebindBoardReceivePin(void) { return 0; }
void wirebindUsbExpectInput(void) {}

uint32_t wirebindBoardRead(const char *device, uint8_t *bytes, uint32_t max) {
  const uint32_t count = gArrivedBytes < max ? gArrivedBytes : max;
  memcpy(bytes, gArrived, count);
  memmove(gArrived, gArrived + count, gArrivedBytes -= count);
  return count;
}

/* As a Pico's: it fills a buffer or makes one of the given size, and throws if it has too little. */
static void host_serial_read(xsMachine *the) {
  xsResult = xsTypeOf(xsArg(0)) == xsReferenceType ? xsArg(0) : xsArrayBuffer(NULL, xsToInteger(xsArg(0)));
  const uint32_t count = xsGetArrayBufferLength(xsResult);
  if (!count || count > gArrivedBytes) xsUnknownError("invalid");
  wirebindBoardRead(NULL, xsToArrayBuffer(xsResult), count);
}

static void host_arrived(xsMachine *the) { xsResult = xsInteger(gArrivedBytes); }
static void host_go_live(xsMachine *the) { gLive = 1; }
static void host_use_run(xsMachine *the) { gRun = xsToInteger(xsArg(0)); }

/* Ends a step, and waits for the next: its milliseconds, which it returns, a size, and the bytes that arrive. */
static void host_next_step(xsMachine *the) {
  int32_t head[2];
  flushOutput();
  writePiece(kStepDone, "", 0);
  fflush(stdout);
  if (fread(head, sizeof(head), 1, stdin) != 1) exit(0);
  for (int32_t i = 0; i < head[1]; i++) {
    const int byte = getchar();
    if (gArrivedBytes < sizeof(gArrived)) gArrived[gArrivedBytes++] = byte;
  }
  xsResult = xsInteger(head[0]);
}

/* As strict as the SDK's strictest: an ArrayBuffer only, and all of it or an exception. */
static void host_serial_write(xsMachine *the) {
  const uint32_t count = xsGetArrayBufferLength(xsArg(0));
  if (count > gRoom) {
    if (gStopped) xsUnknownError("output full");
    fprintf(stderr, "Serial.write: %u bytes, with room for %u\n", (unsigned)count, (unsigned)gRoom);
    exit(1);
  }
  output(xsToArrayBuffer(xsArg(0)), count);
}

/* The boards' Serial takes a view as well, which spares the encoders of the benchmark a copy. */
static void host_write_view(xsMachine *the) {
  extern txInteger _xsmcGetBuffer(txMachine *, txSlot *, void **, txUnsigned *, txBoolean);
  void *bytes;
  txUnsigned count;
  _xsmcGetBuffer(the, &xsArg(0), &bytes, &count, 0);
  output(bytes, count);
}

static void host_set_ticks(xsMachine *the) { gTicks = xsToInteger(xsArg(0)); }
static void host_use_usb(xsMachine *the) { gNativeUsb = 1; }

static void host_report(xsMachine *the) {
  if (gLive) writePiece(kReport, xsToString(xsArg(0)), strlen(xsToString(xsArg(0))));
  else fprintf(stderr, "%s\n", xsToString(xsArg(0)));
}

/* stop(bytesPerMs): the event loop has ended, so a full Serial is no longer a fault of the port. */
static void host_stop(xsMachine *the) {
  gStopped = 1;
  gBytesPerMsAsleep = xsToInteger(xsArg(0));
}

static void host_ticks(xsMachine *the) { xsResult = xsInteger(gTicks); }

/* room() reads the free bytes of the FIFO, and room(n) sets them. */
static void host_room(xsMachine *the) {
  if (xsToInteger(xsArgc)) gRoom = xsToInteger(xsArg(0));
  xsResult = xsInteger(gRoom);
}

static char *readFile(const char *path, long *size) {
  FILE *file = fopen(path, "rb");
  if (!file) exit(2);
  fseek(file, 0, SEEK_END);
  *size = ftell(file);
  rewind(file);
  char *bytes = calloc(*size + 1, 1);
  if (fread(bytes, 1, *size, file) != (size_t)*size) exit(2);
  fclose(file);
  return bytes;
}

static void host_input(xsMachine *the) {
  long size;
  char *bytes = readFile(gInputPath, &size);
  xsResult = xsArrayBuffer(bytes, size);
  free(bytes);
}

#ifdef BARE_METAL
uint32_t hostCost(void);
uint32_t hostMallocBytes(void);
#else
static uint32_t hostMallocBytes(void) { return 0; }

static uint32_t hostCost(void) {
  struct timespec now;
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
  return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}
#endif

static void onCollected(void *unused) { gCollections++; }

/*
 * meter(work): what `work` allocates and costs. XS frees nothing between collections, so the counts in use can only
 * grow; a collection would hide that, and shows itself by destroying an object that nothing refers to.
 */
static void host_meter(xsMachine *the) {
  flushOutput();
  xsCollectGarbage();
  xsNewHostObject(onCollected);
  the->scratch = xsUndefined;
  const txSize slots = the->currentHeapCount, chunkBytes = the->currentChunksSize;
  const uint32_t mallocs = gMallocs, collections = gCollections, cost = hostCost();
  xsCallFunction0(xsArg(0), xsUndefined);
  const double counts[] = {hostCost() - cost, the->currentHeapCount - slots, the->currentChunksSize - chunkBytes,
                           gCollections - collections, gMallocs - mallocs};
  xsResult = xsArrayBuffer((void *)counts, sizeof(counts));
}

/* What is in use after a collection: bytes of slots, of chunks and (on a Cortex-M only) of malloc. */
static void host_memory(xsMachine *the) {
  xsCollectGarbage();
  const double counts[] = {the->currentHeapCount * sizeof(txSlot), the->currentChunksSize, hostMallocBytes()};
  xsResult = xsArrayBuffer((void *)counts, sizeof(counts));
}

/* The size of the byte code of a module, given its source. */
static void host_byte_code_size(xsMachine *the) {
  txStringStream source = {&xsArg(0), 0, strlen(xsToString(xsArg(0)))};
  txScript *script = fxParseScript(the, &source, fxStringGetter, 0);
  xsResult = xsInteger(script->codeSize + script->symbolsSize);
  fxDeleteScript(script);
}

/* natives.h lists every function of the form `void name(xsMachine *the)` here and in device/moddable/c. */
#define NATIVE(name) void name(xsMachine *the);
#include "natives.h"
#undef NATIVE

/* What the SDK's compiler does at build time. */
static void native(xsMachine *the) {
#define NATIVE(name) \
  if (!strcmp(xsToString(xsArg(0)), #name)) xsResult = xsNewHostFunction(name, 0);
#include "natives.h"
  if (!xsTest(xsResult)) xsReferenceError("no C function %s", xsToString(xsArg(0)));
}

int main(int argc, char **argv) {
  xsCreation creation = {.initialChunkSize = HEAP_KB * 1024, .incrementalChunkSize = 64 * 1024,
                         .initialHeapCount = HEAP_KB * 64, .incrementalHeapCount = 4096, .stackCount = 4096,
                         .initialKeyCount = 2048, .incrementalKeyCount = 256, .nameModulo = 1993, .symbolModulo = 127,
                         .parserBufferSize = 64 * 1024, .parserTableModulo = 1993};
  long size;
  txStringCStream script = {readFile(argv[1], &size), 0, 0};
  script.size = size;
  gInputPath = argc > 2 ? argv[2] : NULL;
  volatile int status = 0;
  xsMachine *machine = xsCreateMachine(&creation, "host", NULL);
  xsBeginHost(machine);
  xsTry {
    xsResult = xsNewHostFunction(native, 1);
    xsSet(xsGlobal, xsID("native"), xsResult);
    txSlot *program = mxProgram.value.reference, *realm = mxModuleInstanceInternal(program)->value.module.realm;
    fxRunScript(the, fxParseScript(the, &script, fxStringCGetter, mxProgramFlag | mxStrictFlag), mxRealmGlobal(realm),
                C_NULL, mxRealmClosures(realm)->value.reference, C_NULL, program);
  }
  xsCatch {
    fprintf(stderr, "uncaught %s\n", xsToString(xsException));
    status = 1;
  }
  xsEndHost(machine);
  flushOutput();
  fflush(stdout);
  return status;
}
