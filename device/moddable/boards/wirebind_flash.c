/* The native half of storage.js on a Pico or an nRF52: the two sectors below the SDK's partition for files. */
#include "xsmc.h"
#include "xsHost.h"
#include "wirebind_sectors.h"

static void eraseSector(const uint8_t *sector) {
  modSPIErase((uintptr_t)sector - kFlashStart, kSectorBytes);
}

static void writeFlash(const uint8_t *to, const void *from, uint32_t count) {
  modSPIWrite((uintptr_t)to - kFlashStart, count, from);
}

/* NULL if the firmware reaches that far. */
static const uint8_t *areaOf(void) {
  uint32_t files = 0;
  modGetPartition(kPartitionStorage, &files, NULL);
  const uintptr_t area = kFlashStart + files - 2 * kSectorBytes;
  return files && area >= kModulesStart ? (const uint8_t *)area : NULL;
}

/* Of get(domain, key) and set(domain, key, bytes). There is one domain. */
static uint32_t keyOf(xsMachine *the) {
  const char *key = xsmcToString(xsArg(1));
  return wirebindCrc((const uint8_t *)key, c_strlen(key));
}

void wirebind_storage_get(xsMachine *the) {
  const Entry *entry = areaOf() ? findEntry(areaOf(), keyOf(the)) : NULL;
  if (entry) xsmcSetArrayBuffer(xsResult, (void *)entry->value, entry->size);
}

void wirebind_storage_set(xsMachine *the) {
  if (!areaOf()) xsUnknownError("the firmware leaves no flash for them");
  const uint32_t key = keyOf(the), size = xsmcGetArrayBufferLength(xsArg(2));
  Entry *entry = c_calloc(1, entryBytes(size));
  if (!entry) xsUnknownError("no memory");
  entry->key = key;
  entry->size = size;
  c_memcpy(entry->value, xsmcToArrayBuffer(xsArg(2)), size);
  const int stored = storeEntry(areaOf(), entry);
  c_free(entry);
  if (!stored) xsUnknownError("their flash is full or worn");
}
